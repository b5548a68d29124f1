"""The service plan."""

from data_contracts.table import DESTINATION_ID, ORIGIN_ID, SCENARIO, TRAIN_NO, Scope, Table, count
from data_contracts.tables.timetable import STOP_COLUMNS, STOP_RULES, TRAIN_COLUMNS

PLAN_TRAINS = Table(
    "plan_trains",
    "One train of the planned day, chosen or fixed.",
    Scope.SCENARIO,
    (SCENARIO, *TRAIN_COLUMNS),
    key=("scenario", "train_no"),
)

PLAN_STOPS = Table(
    "plan_stops",
    "One planned train at one station, whether it stops or passes.",
    Scope.SCENARIO,
    (SCENARIO, *STOP_COLUMNS),
    key=("scenario", "train_no", "stop_seq"),
    rules=STOP_RULES,
)

SEAT_ALLOCATIONS = Table(
    "seat_allocations",
    "The seats of one planned train that are set aside for one pair of stops.",
    Scope.SCENARIO,
    (SCENARIO, TRAIN_NO, ORIGIN_ID, DESTINATION_ID, count("seats", "Seats set aside.")),
    key=("scenario", "train_no", "origin_id", "destination_id"),
)
