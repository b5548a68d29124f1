"""A simulation as tables, checks and findings."""

from __future__ import annotations

import polars as pl

from assets.choice.findings import passenger_findings
from assets.framework import Output, ScenarioContext, StepResult, Verdict
from data_contracts.tables.choice import SIMULATED_LOADS, SIMULATED_TRIPS
from data_contracts.tables.demand import OD_FORECAST
from models.choice.checker import overfull_legs, unaccounted_passengers
from models.choice.outcome import Outcome
from models.timetable import Timetable

PASSENGER_CHECKS = {
    "passengers_accounted_for": "Every passenger is seated, standing or lost with a reason.",
    "legs_within_room": "The rides add up to the loads, and no leg exceeds its seats or its room.",
}


def passenger_outputs(timetable_name: str) -> tuple[Output, ...]:
    return Output(SIMULATED_LOADS, timetable_name), Output(SIMULATED_TRIPS, timetable_name)


def load_rows(outcome: Outcome, timetable_name: str, demand: str) -> pl.DataFrame:
    load_factor = pl.when(pl.col("seats") > 0).then(pl.col("passengers") / pl.col("seats"))
    labelled = outcome.loads.with_columns(
        pl.col("km").round(3), timetable=pl.lit(timetable_name), demand=pl.lit(demand), load_factor=load_factor
    )
    return SIMULATED_LOADS.conform(labelled)


def faults_of(outcome: Outcome, od: pl.DataFrame, timetable: Timetable) -> dict[str, list[str]]:
    """What each of `PASSENGER_CHECKS` finds."""
    standing_share = outcome.offer.railway.settings.reserved_standing_share
    return {
        "passengers_accounted_for": unaccounted_passengers(od, outcome.cells, outcome.rides),
        "legs_within_room": overfull_legs(timetable, outcome.rides, outcome.loads, standing_share),
    }


def passenger_result(context: ScenarioContext, outcome: Outcome, timetable: Timetable, name: str) -> StepResult:
    """For the forecast's passengers on the scenario's `published`, `planned` or `resolved` timetable."""
    totals = outcome.totals
    faults = faults_of(outcome, context.read(OD_FORECAST), timetable)
    detail = f"{totals.trips:,} passengers on {outcome.loads.height:,} legs"
    return StepResult(
        tables={
            SIMULATED_LOADS: load_rows(outcome, name, "forecast"),
            SIMULATED_TRIPS: outcome.cells.with_columns(pl.col("km").round(3), timetable=pl.lit(name)),
        },
        checks={check: Verdict.of(found, detail) for check, found in faults.items()},
        findings=passenger_findings(outcome, context.network, name),
        metadata={"seated": totals.seated, "standing": totals.standing, "turned_away": totals.lost_full},
    )
