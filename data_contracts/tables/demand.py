"""Demand as it was, and as a scenario expects it."""

from data_contracts.table import DESTINATION_ID, HOUR, ORIGIN_ID, SCENARIO, Scope, Table, number
from data_contracts.tables.ingest import OD_COLUMNS, OD_KEY, OD_RULES

OD_HOURLY = Table(
    "od_hourly",
    "The trips between two stations that start in one hour. A day has tickets, else reported, else estimated OD.",
    Scope.MONTH,
    OD_COLUMNS,
    key=OD_KEY,
    rules=OD_RULES,
    example="SELECT travel_date, source, sum(trips) AS trips FROM od_hourly GROUP BY ALL ORDER BY 1",
)

OD_FORECAST = Table(
    "od_forecast",
    "The forecast trips between two stations that start in one hour of the scenario's day.",
    Scope.SCENARIO,
    (
        SCENARIO,
        HOUR,
        ORIGIN_ID,
        DESTINATION_ID,
        number("trips", "Forecast passengers.", minimum=0),
        number("reserved_trips", "Those of them who want a reserved train, where tickets tell.", nullable=True),
    ),
    key=("scenario", "hour", "origin_id", "destination_id"),
)
