"""The `choice` step: settle the parameters, and simulate the forecast on the published timetable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from assets.choice.passengers import scenario_passengers
from assets.choice.results import passenger_result
from assets.demand.forecast import CELL
from assets.framework import ScenarioContext, StepResult
from data_contracts.tables.choice import ANY_DAY, CHOICE_PARAMETERS, RESERVED_DEMAND
from data_contracts.tables.demand import OD_FORECAST
from models.choice.outcome import Outcome
from models.choice.parameters import default_parameters
from models.demand.rounding import round_unbiased


def build_choice(context: ScenarioContext) -> StepResult:
    settings = context.scenario.choice
    parameters = default_parameters(settings.model, settings.groups, settings.bands_km)
    outcome = scenario_passengers(context, {ANY_DAY: parameters}).simulate()
    result = passenger_result(context, outcome, context.published, "published")
    stored = parameters.as_frame().with_columns(day_type=pl.lit(ANY_DAY), source=pl.lit("default"))
    tables = {**result.tables, CHOICE_PARAMETERS: stored, RESERVED_DEMAND: _reserved_demand(context, outcome)}
    return replace(result, tables=tables)


def _reserved_demand(context: ScenarioContext, outcome: Outcome) -> pl.DataFrame:
    """From the tickets where they tell, and otherwise by each simulated passenger's first choice."""
    cells = (
        context.read(OD_FORECAST)
        .join(outcome.cells.select(*CELL, "want_reserved"), on=CELL, how="left")
        .sort("origin_id", "destination_id", "hour")
    )
    told = round_unbiased(cells["reserved_trips"].fill_null(0).to_numpy(), np.random.default_rng(context.scenario.seed))
    is_told = pl.col("reserved_trips").is_not_null()
    return cells.select(
        *CELL,
        trips=pl.when(is_told).then(pl.Series(told)).otherwise("want_reserved"),
        source=pl.when(is_told).then(pl.lit("tickets")).otherwise(pl.lit("simulated")),
    ).filter(pl.col("trips") > 0)
