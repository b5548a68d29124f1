-- One input file: what became of its rows, and the commonest reason why some were rejected.
-- source_file: The file's path under inbox/.
-- kind: What it holds.
-- status: `loaded`, `unreadable` or `ignored`.
-- problem: Why it was not loaded, and the cure.
-- first_date: The first day that it covers.
-- last_date: The last day that it covers.
-- rows_read: Its data rows.
-- rows_accepted: Those that count.
-- rows_superseded: Those that repeat, or were replaced by, another row.
-- rows_rejected: Those in `rejected_rows`.
-- rejected_share: Rejected rows as a share of those read, 0-1.
-- commonest_reason: The reason given for the most rejected rows.
-- commonest_reason_rows: How many rows that is.
-- commonest_reason_line: The first of them.
WITH commonest AS (
    SELECT source_file, reason, count(*) AS rejected, min(line) AS first_line
    FROM rejected_rows
    GROUP BY source_file, reason
    QUALIFY row_number() OVER (PARTITION BY source_file ORDER BY rejected DESC, first_line) = 1
)

SELECT
    source_file, kind, status, problem, first_date, last_date,
    rows_read, rows_accepted, rows_superseded, rows_rejected,
    rows_rejected / nullif(rows_read, 0) AS rejected_share,
    reason AS commonest_reason,
    rejected AS commonest_reason_rows,
    first_line AS commonest_reason_line
FROM ingest_ledger
LEFT JOIN commonest USING (source_file)
ORDER BY source_file
