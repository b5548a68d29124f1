"""The capacity steps."""

from assets.capacity.month import build_station_layouts
from assets.framework import Output, Step
from data_contracts.table import Scope
from data_contracts.tables.capacity import STATION_LAYOUTS

STEPS = (
    Step(
        "station_layouts",
        "Completes the known station tracks from where the month's trains meet, overtake and turn.",
        Scope.MONTH,
        "capacity",
        build_station_layouts,
        outputs=(Output(STATION_LAYOUTS),),
        needs=("network", "timetables"),
        settings=("rules",),
    ),
)
