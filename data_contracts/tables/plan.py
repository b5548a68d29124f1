"""The service plan."""

from data_contracts.table import (
    DESTINATION_ID,
    ORIGIN_ID,
    SCENARIO,
    TRAIN_NO,
    Scope,
    Table,
    count,
    flag,
    integer,
    number,
    text,
)
from data_contracts.tables.timetable import STOP_COLUMNS, STOP_RULES, TRAIN_COLUMNS

PLAN_TRAINS = Table(
    "plan_trains",
    "One train of the planned day, chosen or fixed.",
    Scope.SCENARIO,
    (
        SCENARIO,
        *TRAIN_COLUMNS,
        flag("is_fixed", "True if the plan had no choice about it.", nullable=True),
        text("change", "As in `plan_changes`; empty if it runs as published.", nullable=True),
        number("planned_load_factor", "Allotted seat-km over seat-km; reserved trains only.", nullable=True, minimum=0),
        number("simulated_load_factor", "Simulated passenger-km over seat-km.", nullable=True, minimum=0),
    ),
    key=("scenario", "train_no"),
    example="SELECT train_no, change, planned_load_factor, simulated_load_factor FROM plan_trains WHERE NOT is_fixed",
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
    example="SELECT train_no, origin_id, destination_id, seats FROM seat_allocations ORDER BY seats DESC LIMIT 5",
)

PLAN_CHANGES = Table(
    "plan_changes",
    "One train in which the plan differs from the published timetable.",
    Scope.SCENARIO,
    (
        SCENARIO,
        TRAIN_NO,
        text("change", "`added`, `cancelled`, or any of `more stops`, `shifted` and `other stock`, with commas."),
        text("origin_id", "The station where the train starts."),
        text("destination_id", "The station where it ends."),
        integer("published_departure_s", "Its start as published; empty if it is added.", nullable=True),
        integer("departure_s", "Its start as planned; empty if it is cancelled.", nullable=True),
        integer("shift_min", "Minutes by which it starts later."),
        integer("added_stops", "Stops that it gains.", minimum=0),
        text("added_stop_ids", "Those stations, with commas.", nullable=True),
        number("added_min", "Minutes by which its journey grows.", minimum=0),
        text("published_train_type", "Its stock as published.", nullable=True),
        text("train_type", "Its stock as planned.", nullable=True),
        count("published_passengers", "Seats that the published train would be allotted."),
        count("passengers", "Seats that the planned train is allotted."),
    ),
    key=("scenario", "train_no"),
    example="SELECT train_no, change, shift_min, added_stops, passengers - published_passengers FROM plan_changes",
)

PLAN_LIMITS = Table(
    "plan_limits",
    "A limit that holds the plan back, or a fleet or crew, with what one more unit of it would carry.",
    Scope.SCENARIO,
    (
        SCENARIO,
        text(
            "kind",
            "`line` counts one direction and `line_both` both; `tightening` is a limit set by the conflict resolution.",
            allowed=("seats", "fleet", "crew", "line", "line_both", "tightening", "balance", "pin", "ban", "add"),
        ),
        text("subject", "The train, train type or crew role.", nullable=True),
        text("station_id", "Where the stretch or the full legs begin, or the terminal.", nullable=True),
        text("to_station_id", "Where they end.", nullable=True),
        integer("hour", "The hour of the service day; may pass 23.", nullable=True),
        text("unit", "What is counted.", allowed=("seat", "set", "hour", "train")),
        number("used", "Units that the plan uses."),
        number("available", "Units that it may use."),
        flag("is_assumed", "True where `available` is an assumption."),
        number("worth", "What one more unit adds to the objective; an estimate, but for seats.", minimum=0),
        number("passengers", "The same in passengers: of average worth, but for seats.", minimum=0),
        number("passenger_km", "The same in passenger-km.", minimum=0),
    ),
    example="SELECT kind, subject, station_id, hour, used, available, passengers FROM plan_limits ORDER BY worth DESC",
)

PLAN_ROUNDS = Table(
    "plan_rounds",
    "The published timetable or one plan that was tried, as planned and as simulated.",
    Scope.SCENARIO,
    (
        SCENARIO,
        integer(
            "round", "0 is the published timetable, 1 the solver's plan, and later ones follow feedback.", minimum=0
        ),
        flag("is_kept", "True for the plan in `plan_trains`, and for no other row."),
        integer("changed_trains", "Trains that differ from the published timetable.", minimum=0),
        integer("twins", "Trains with more stops.", minimum=0),
        number("objective", "The objective, with the best allotment of seats."),
        count("passengers", "Seats allotted to those who want a reserved train."),
        number("passenger_km", "Their kilometres, by the shortest way.", minimum=0),
        number("passenger_hours", "Their hours on board.", minimum=0),
        number("train_hours", "Hours run by all trains.", minimum=0),
        number("simulated_worth", "The objective's worth of `simulated_passengers`.", nullable=True),
        count("simulated_passengers", "Those of that demand who get a reserved seat when simulated.", nullable=True),
        number("simulated_passenger_km", "Their kilometres.", nullable=True, minimum=0),
        count("carried", "Simulated passengers on all trains, seated or standing.", nullable=True),
        number("carried_km", "Their kilometres.", nullable=True, minimum=0),
    ),
    key=("scenario", "round"),
    example="SELECT scenario, round, is_kept, passengers, simulated_passengers FROM plan_rounds ORDER BY ALL",
)
