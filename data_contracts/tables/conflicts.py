"""Conflicts, and the timetable that is free of them."""

from data_contracts.table import SCENARIO, Scope, Table, text
from data_contracts.tables.timetable import STOP_COLUMNS, STOP_RULES

RESOLVED_STOPS = Table(
    "resolved_stops",
    "One train at one station in the conflict-free timetable.",
    Scope.SCENARIO,
    (
        SCENARIO,
        *STOP_COLUMNS,
        text("track", "The station track; empty outside the scenario's corridor.", nullable=True),
        text("section_track", "The track taken to the next station.", nullable=True),
    ),
    key=("scenario", "train_no", "stop_seq"),
    rules=STOP_RULES,
)
