-- One train on one day over one section.
-- service_date: The day on which the train starts its run.
-- train_no: The train's number.
-- stop_seq: The position of the section's start on the train's path.
-- from_station_id: The station at the start.
-- to_station_id: The station at the end.
-- entry_s: When it leaves the first, in seconds from midnight of `service_date`.
-- exit_s: When it reaches the second.
-- km: The section's length; empty for one that today's network cannot account for.
-- is_estimated: True where either time is estimated.
-- train_type: The train's type.
-- traction: Such as electric, diesel or mixed.
-- task: passenger, freight, empty or other.
-- seats: Seats on the train.
-- is_synthetic: True when the inputs are made up.
SELECT
    a.service_date, a.train_no, a.stop_seq, a.station_id AS from_station_id, b.station_id AS to_station_id,
    a.departure_s AS entry_s, b.arrival_s AS exit_s, l.km, a.is_estimated OR b.is_estimated AS is_estimated,
    t.train_type, t.traction, t.task, t.seats, t.is_synthetic
FROM timetable_stops AS a
JOIN timetable_stops AS b ON b.service_date = a.service_date AND b.train_no = a.train_no AND b.stop_seq = a.stop_seq + 1
JOIN trains AS t ON t.service_date = a.service_date AND t.train_no = a.train_no
LEFT JOIN section_lengths AS l ON l.from_station_id = a.station_id AND l.to_station_id = b.station_id
