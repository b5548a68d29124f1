-- One day that has a timetable, and whether that can hold freight and empty runs.
-- service_date: The day.
-- source_files: The files and feeds in force, under inbox/.
-- is_public_only: True if there is no operating timetable, so that freight and empty runs are missing.
SELECT
    service_date, string_agg(source_file, ', ' ORDER BY precedence) AS source_files,
    NOT bool_or(format = 'operating') AS is_public_only
FROM timetable_sources
GROUP BY ALL
