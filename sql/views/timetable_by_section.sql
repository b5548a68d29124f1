-- The trains over one section in one direction on one day.
-- service_date: The day on which the trains start.
-- from_station_id: The station at the start.
-- from_station: Its name.
-- to_station_id: The station at the end.
-- to_station: Its name.
-- km: The section's length.
-- trains: Trains of every task.
-- passenger_trains: Those that carry passengers.
-- seats: Their seats, partly assumed.
-- fastest_run_s: The shortest running time.
-- mean_run_s: The mean running time.
-- slowest_run_s: The longest running time.
-- estimated_share: The share of the running times that rest on an estimated passing time.
-- is_public_only: True if the day has no operating timetable, so that freight and empty runs are missing.
-- is_synthetic: True when the inputs are made up.
SELECT
    service_date, from_station_id, a.name AS from_station, to_station_id, b.name AS to_station, km,
    count(*) AS trains, count(*) FILTER (task = 'passenger') AS passenger_trains, sum(seats)::BIGINT AS seats,
    min(exit_s - entry_s) AS fastest_run_s, avg(exit_s - entry_s) AS mean_run_s, max(exit_s - entry_s) AS slowest_run_s,
    avg(is_estimated::INTEGER) AS estimated_share, is_public_only, is_synthetic
FROM train_runs
LEFT JOIN timetable_days USING (service_date)
LEFT JOIN stations AS a ON a.station_id = from_station_id
LEFT JOIN stations AS b ON b.station_id = to_station_id
GROUP BY ALL
