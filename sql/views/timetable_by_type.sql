-- The trains of one type and task on one day.
-- service_date: The day on which the trains start.
-- train_type: The trains' type.
-- task: passenger, freight, empty or other.
-- trains: Trains.
-- train_km: The distance that they run.
-- seat_km: The same, times their seats, which are partly assumed.
-- train_hours: The time that they take, stops included.
-- mean_speed_kmh: Distance over that time.
-- is_public_only: True if the day has no operating timetable, so that freight and empty runs are missing.
-- is_synthetic: True when the inputs are made up.
SELECT
    service_date, train_type, task, count(*) AS trains, round(sum(km), 1) AS train_km, round(sum(km * seats)) AS seat_km,
    sum(arrival_s - departure_s) / 3600 AS train_hours,
    sum(km) / nullif(sum(arrival_s - departure_s), 0) * 3600 AS mean_speed_kmh, is_public_only, is_synthetic
FROM train_journeys
LEFT JOIN timetable_days USING (service_date)
GROUP BY ALL
