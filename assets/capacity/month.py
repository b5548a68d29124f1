"""A month's station tracks and capacity, from its timetables alone."""

from __future__ import annotations

from assets.capacity.wording import layout_assumptions, layout_findings
from assets.framework import MonthContext, StepResult
from data_contracts.tables.capacity import STATION_LAYOUTS
from data_contracts.tables.timetable import TIMETABLE_STOPS
from models.capacity.layouts import station_layouts


def build_station_layouts(context: MonthContext) -> StepResult:
    stops = context.read(TIMETABLE_STOPS).sort("service_date", "train_no", "stop_seq")
    if stops.is_empty():
        return StepResult()
    network = context.loaded_network.on(stops["service_date"][-1])
    layouts = station_layouts(network, stops)
    return StepResult(
        {STATION_LAYOUTS: layouts},
        findings=layout_findings(network, layouts),
        assumptions=layout_assumptions(layouts),
        metadata=dict(layouts["source"].value_counts().iter_rows()),
    )
