"""Passengers on the line."""

from data_contracts.table import FROM_STATION_ID, HOUR, TO_STATION_ID, TRAVEL_DATE, Scope, Table, count, text

SECTION_FLOWS_HOURLY = Table(
    "section_flows_hourly",
    "The trips that start in one hour and whose shortest path takes one section in one direction.",
    Scope.MONTH,
    (
        TRAVEL_DATE,
        HOUR,
        FROM_STATION_ID,
        TO_STATION_ID,
        count("passengers", "Passengers. Where there is a choice of lines, all are assumed to take the shorter."),
        text("source", "Where the day's OD comes from.", allowed=("tickets", "reported", "estimated")),
    ),
    key=("travel_date", "hour", "from_station_id", "to_station_id"),
    example="SELECT hour, max(passengers) AS passengers FROM section_flows_hourly GROUP BY ALL ORDER BY 1",
)
