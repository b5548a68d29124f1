"""The steps that give each month its OD and each scenario its forecast."""

from assets.demand.forecast import base_months_read, build_demand
from assets.demand.hourly import build_od_hourly, other_months_read
from assets.framework import Output, Step
from data_contracts.table import Scope
from data_contracts.tables.demand import DEMAND_TARGETS, OD_FORECAST, OD_HOURLY
from data_contracts.tables.runs import SOLVER_RUNS

STEPS = (
    Step(
        "od_hourly",
        "Takes each day's OD from tickets or reported OD, or else estimates it from the gate counts.",
        Scope.MONTH,
        "demand",
        build_od_hourly,
        outputs=(Output(OD_HOURLY),),
        checks={"estimates_match_entries": "Each station's estimated departures are within 1% of its gate entries."},
        needs=("network", "timetables", "calendar", "station_counts", "observed_od"),
        consults=("observed_od", "station_counts", "calendar"),
        settings=("estimation",),
        inputs=other_months_read,
    ),
    Step(
        "demand",
        "Grows the base OD by the scenario's factors, and toward its targets.",
        Scope.SCENARIO,
        "demand",
        build_demand,
        outputs=(Output(OD_FORECAST), Output(DEMAND_TARGETS), Output(SOLVER_RUNS, "demand")),
        checks={
            "forecast_keeps_its_bounds": "Every cell is within its bounds, and every target's miss is as reported."
        },
        needs=("network", "od_hourly"),
        consults=("scenario",),
        settings=("demand",),
        inputs=base_months_read,
    ),
)
