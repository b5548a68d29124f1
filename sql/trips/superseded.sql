-- The records that another record replaces. `records` has those whose key occurs more than once;
-- `file` numbers the files in the order of their paths.
WITH contested AS MATERIALIZED (
    SELECT * EXCLUDE (ticket, replaced_ticket, replaced_origin, replaced_destination) FROM records
),

-- The latest record of a ticket and seat wins; of two made in the same second, the refund.
earlier_records AS (
    FROM contested
    WHERE identity IS NOT NULL AND is_gen4
    QUALIFY row_number() OVER (
        PARTITION BY key, identity ORDER BY recorded_at DESC NULLS LAST, persons > 0, file DESC, line DESC
    ) > 1
),

-- The last file to have a numbered ticket or an OD cell wins, and an exact repeat within it counts once.
earlier_versions AS (
    FROM contested
    WHERE identity IS NOT NULL AND NOT is_gen4
    QUALIFY file <> max(file) OVER (PARTITION BY key)
        OR row_number() OVER (PARTITION BY key, identity ORDER BY file DESC, line) > 1
),

-- Equal rows without a number are different passengers within a file, and the same ones in another file.
lesser_copies AS (
    FROM contested
    SEMI JOIN (
        SELECT key, file FROM contested WHERE identity IS NULL GROUP BY key, file
        QUALIFY row_number() OVER (PARTITION BY key ORDER BY count(*) DESC, file) > 1
    ) USING (key, file)
)

SELECT file, day, line, origin, destination, persons, timing, second, train, service_lag, is_reserved
FROM (FROM earlier_records UNION ALL FROM earlier_versions UNION ALL FROM lesser_copies)
