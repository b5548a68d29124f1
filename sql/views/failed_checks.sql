-- One check that failed in the latest run of its step. That step's tables are still those of the run before.
-- step: The step.
-- subject: The month or scenario; empty for a step over the whole workspace.
-- check_name: The check.
-- detail: What it found.
SELECT step, subject, check_name, detail
FROM check_results
WHERE NOT passed
