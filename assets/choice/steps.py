"""The steps that put passengers on trains."""

from assets.choice.passengers import scenario_passengers
from assets.choice.published import build_choice, choice_inputs
from assets.choice.results import PASSENGER_CHECKS, passenger_outputs, passenger_result
from assets.framework import Output, ScenarioContext, Step, StepResult
from data_contracts.table import Scope
from data_contracts.tables.choice import (
    CHOICE_CONVERGENCE,
    CHOICE_FIT,
    CHOICE_PARAMETERS,
    HIDDEN_DEMAND,
    LOAD_COMPARISON,
    RESERVED_DEMAND,
)
from data_contracts.tables.plan import SEAT_ALLOCATIONS
from data_contracts.tables.runs import SOLVER_RUNS

_CHOICE_TABLES = (RESERVED_DEMAND, CHOICE_PARAMETERS, CHOICE_FIT, CHOICE_CONVERGENCE, LOAD_COMPARISON, HIDDEN_DEMAND)


def build_resolved_loads(context: ScenarioContext) -> StepResult:
    outcome = scenario_passengers(context).simulate(context.resolved, context.read(SEAT_ALLOCATIONS))
    return passenger_result(context, outcome, context.resolved, "resolved")


STEPS = (
    Step(
        "choice",
        "Calibrates passengers' tastes if asked, and simulates the forecast on the published timetable.",
        Scope.SCENARIO,
        "passengers",
        build_choice,
        outputs=(*passenger_outputs("published"), *map(Output, _CHOICE_TABLES), Output(SOLVER_RUNS, "choice")),
        checks=PASSENGER_CHECKS,
        needs=("network", "timetables", "calendar", "demand"),
        consults=("scenario",),
        settings=("choice",),
        inputs=choice_inputs,
    ),
    Step(
        "resolved_loads",
        "Simulates the forecast on the conflict-free timetable.",
        Scope.SCENARIO,
        "passengers",
        build_resolved_loads,
        outputs=passenger_outputs("resolved"),
        checks=PASSENGER_CHECKS,
        needs=("network", "timetables", "demand", "choice", "plan", "resolve"),
        consults=("scenario",),
        settings=("choice",),
    ),
)
