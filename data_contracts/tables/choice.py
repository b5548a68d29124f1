"""What simulated passengers do."""

from data_contracts.table import (
    DESTINATION_ID,
    FROM_STATION_ID,
    HOUR,
    ORIGIN_ID,
    SCENARIO,
    SERVICE_DATE,
    TIMETABLE,
    TO_STATION_ID,
    TRAIN_NO,
    Scope,
    Table,
    number,
    text,
)

SIMULATED_LOADS = Table(
    "simulated_loads",
    "One train on one leg between stops, with its simulated passengers.",
    Scope.SCENARIO,
    (
        SCENARIO,
        TIMETABLE,
        SERVICE_DATE,
        TRAIN_NO,
        FROM_STATION_ID,
        TO_STATION_ID,
        number("passengers", "Simulated passengers on board.", minimum=0),
    ),
)

RESERVED_DEMAND = Table(
    "reserved_demand",
    "The forecast trips of one pair and hour that want a reserved train: the demand that the plan serves.",
    Scope.SCENARIO,
    (
        SCENARIO,
        HOUR,
        ORIGIN_ID,
        DESTINATION_ID,
        number("trips", "Passengers who want a reserved train.", minimum=0),
        text("source", "How they were told apart from the rest.", allowed=("tickets", "simulated")),
    ),
    key=("scenario", "hour", "origin_id", "destination_id"),
)
