-- Two stations that are adjacent, or were or will be while the stations between them are not open. Both directions.
-- from_station_id: The station at the start.
-- to_station_id: The station at the end.
-- km: The distance along the line.
WITH RECURSIVE written AS (
    SELECT from_station_id AS a, to_station_id AS b, km FROM sections
    UNION ALL
    SELECT section_from_id, station_id, section_km FROM stations WHERE section_km IS NOT NULL
    UNION ALL
    SELECT s.station_id, s.section_to_id, l.km - s.section_km
    FROM stations AS s
    JOIN sections AS l ON l.from_station_id = s.section_from_id AND l.to_station_id = s.section_to_id
    WHERE s.section_km IS NOT NULL
), directed AS (
    SELECT a, b, km FROM written UNION ALL SELECT b, a, km FROM written
), joined AS (
    SELECT a, b, km, [a, b] AS way FROM directed
    UNION ALL
    SELECT j.a, d.b, j.km + d.km, list_append(j.way, d.b)
    FROM joined AS j
    JOIN stations AS s ON s.station_id = j.b AND coalesce(s.opened_on, s.closed_on) IS NOT NULL
    JOIN directed AS d ON d.a = j.b AND NOT list_contains(j.way, d.b)
    WHERE len(j.way) < 16
)
SELECT a AS from_station_id, b AS to_station_id, round(arg_min(km, len(way)), 3) AS km
FROM joined
GROUP BY ALL
