"""The steps that put passengers on trains."""

from assets.choice.published import build_choice
from assets.choice.results import PASSENGER_CHECKS, passenger_outputs
from assets.framework import Output, Step
from data_contracts.table import Scope
from data_contracts.tables.choice import CHOICE_PARAMETERS, RESERVED_DEMAND

STEPS = (
    Step(
        "choice",
        "Simulates the forecast's passengers on the published timetable.",
        Scope.SCENARIO,
        "passengers",
        build_choice,
        outputs=(*passenger_outputs("published"), Output(RESERVED_DEMAND), Output(CHOICE_PARAMETERS)),
        checks=PASSENGER_CHECKS,
        needs=("network", "timetables", "calendar", "demand"),
        consults=("scenario",),
        settings=("choice",),
    ),
)
