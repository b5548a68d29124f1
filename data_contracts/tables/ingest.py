"""The account of every input file, and the trips that inputs record."""

from data_contracts.table import (
    DESTINATION_ID,
    FROM_STATION_ID,
    HOUR,
    ORIGIN_ID,
    SERVICE_DATE,
    SOURCE_FILE,
    TO_STATION_ID,
    TRAIN_NO,
    TRAVEL_DATE,
    Rule,
    Scope,
    Table,
    count,
    text,
)

INGEST_LEDGER = Table(
    "ingest_ledger",
    "One input file and what became of its rows.",
    Scope.WORKSPACE,
    (
        SOURCE_FILE,
        count("rows_read", "Data rows in the file."),
        count("rows_accepted", "Rows that count."),
        count("rows_superseded", "Rows that repeat, or were replaced by, another row."),
        count("rows_rejected", "Rows in `rejected_rows`."),
    ),
    key=("source_file",),
    rules=(Rule("Every row is accounted for", "rows_read = rows_accepted + rows_superseded + rows_rejected"),),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "One input row that could not be used.",
    Scope.WORKSPACE,
    (SOURCE_FILE, count("line", "The line, sheet row or record number."), text("reason", "What is wrong with it.")),
)

OD_COLUMNS = (
    TRAVEL_DATE,
    HOUR,
    ORIGIN_ID,
    DESTINATION_ID,
    count("trips", "Passengers."),
    count("reserved_trips", "Those of them on reserved trains, where the input tells.", nullable=True),
    text("source", "Where the figure comes from.", allowed=("tickets", "reported", "estimated")),
)
OD_KEY = ("travel_date", "hour", "origin_id", "destination_id")
OD_RULES = (
    Rule("A trip goes somewhere", "origin_id <> destination_id"),
    Rule("Reserved trips are among the trips", "reserved_trips <= trips"),
)

OD_OBSERVED = Table(
    "od_observed",
    "The trips between two stations that start in one hour, from tickets or reported OD.",
    Scope.MONTH,
    OD_COLUMNS,
    key=OD_KEY,
    rules=OD_RULES,
)

TRAIN_LOADS = Table(
    "train_loads",
    "One train on one leg between stops, with the passengers whose tickets name it.",
    Scope.MONTH,
    (SERVICE_DATE, TRAIN_NO, FROM_STATION_ID, TO_STATION_ID, count("passengers", "Passengers on board.")),
)
