-- One train on one leg between stops: the passengers whose tickets name it, against its seats.
-- service_date: The day on which the train starts its run.
-- day_type: weekday, weekend, long_holiday or makeup_workday.
-- train_no: The train's number.
-- train_type: Its type.
-- from_station_id: The stop at the start.
-- from_station: Its name.
-- to_station_id: The next stop.
-- to_station: Its name.
-- passengers: Passengers on board. Those whose tickets name no train are not among them.
-- seats: Seats on the train.
-- load_factor: Passengers for each seat. Above 1, some stand.
-- seats_assumed: True where the seats are an assumption.
-- is_synthetic: True when the inputs are made up.
SELECT
    l.service_date, c.day_type, l.train_no, t.train_type,
    l.from_station_id, a.name AS from_station, l.to_station_id, b.name AS to_station,
    l.passengers, t.seats, l.passengers / nullif(t.seats, 0) AS load_factor, t.seats_assumed, l.is_synthetic
FROM train_loads AS l
LEFT JOIN trains AS t ON t.service_date = l.service_date AND t.train_no = l.train_no
LEFT JOIN calendar AS c ON c.date = l.service_date
LEFT JOIN stations AS a ON a.station_id = l.from_station_id
LEFT JOIN stations AS b ON b.station_id = l.to_station_id
