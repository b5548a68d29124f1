-- One train on one day, from its first station to its last.
-- service_date: The day on which the train starts its run.
-- train_no: The train's number.
-- train_type: Its type.
-- traction: Such as electric, diesel or mixed.
-- task: passenger, freight, empty or other.
-- origin_id: The station where it starts.
-- destination_id: The station where it ends.
-- departure_s: When it starts, in seconds from midnight of `service_date`.
-- arrival_s: When it ends.
-- km: The distance that it runs.
-- seats: Seats on the train.
-- is_synthetic: True when the inputs are made up.
SELECT
    service_date, train_no, train_type, traction, task,
    arg_min(from_station_id, stop_seq) AS origin_id, arg_max(to_station_id, stop_seq) AS destination_id,
    min(entry_s) AS departure_s, max(exit_s) AS arrival_s, round(sum(km), 3) AS km, seats, is_synthetic
FROM train_runs
GROUP BY ALL
