-- The records that another record replaces. `records` has those whose key occurs more than once;
-- `file` numbers the files in the order of their paths.
WITH counted AS (
    SELECT *, count(*) OVER (PARTITION BY key, file) AS copies
    FROM records
)

SELECT file, day, line, origin, destination, persons, timing, second, train, service_lag, is_reserved
FROM counted
QUALIFY CASE
    -- Equal rows without a number are different passengers within a file, and the same ones in another file.
    WHEN identity IS NULL
        THEN file <> first_value(file) OVER (PARTITION BY key ORDER BY copies DESC, file)
    -- The latest record of a ticket and seat wins; of two made in the same second, the refund.
    WHEN kind = 'gen4'
        THEN row_number() OVER (
            PARTITION BY key, identity ORDER BY recorded_at DESC NULLS LAST, persons > 0, file DESC, line DESC
        ) > 1
    -- Otherwise the last file to have the ticket or OD cell wins, and an exact repeat within it counts once.
    ELSE file <> max(file) OVER (PARTITION BY key)
        OR row_number() OVER (PARTITION BY key, identity ORDER BY file DESC, line) > 1
END
