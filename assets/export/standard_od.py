"""One day's OD in the IOT standard file."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from assets.export.request import Request, Written
from assets.framework import Context, ScenarioContext
from assets.storage.workspace import Workspace
from assets.trips.iot import write_standard_od
from data_contracts.errors import UserError
from data_contracts.table import Scope, Table
from data_contracts.tables import all_tables

_CELL = ("hour", "origin_id", "destination_id")


def write_od(workspace: Workspace, request: Request, path: Path) -> Written:
    tables = {name: table for name, table in all_tables().items() if {*_CELL, "trips"} <= set(table.schema)}
    if (table := tables.get(request.table)) is None:
        raise UserError("the IOT standard file holds hourly OD only", f"Export one of: {', '.join(tables)}.")
    if table.scope is Scope.SCENARIO:
        if not request.scenario:
            raise UserError(f"`{table.name}` belongs to a scenario", "Name one with --scenario.")
        context = ScenarioContext(workspace, request.scenario)
        od, network, day = context.read(table), context.network, context.scenario.base_date
        if "timetable" in od.columns:
            od = od.filter(timetable="published")
        origin = f"Forecast of scenario {request.scenario}"
    else:
        od, network = _one_day(workspace, table, request), Context(workspace).loaded_network
        day, origin = od["travel_date"][0], f"Source: {', '.join(od['source'].unique().sort())}"
    comments = [f"Hourly OD of {day}", origin, "Synthetic data" if workspace.settings.synthetic else ""]
    write_standard_od(path, od, network.local_names, comments, day)
    return Written(f"{od['trips'].sum():,.0f} trips of {day}")


def _one_day(workspace: Workspace, table: Table, request: Request) -> pl.DataFrame:
    if request.scenario:
        raise UserError(f"`{table.name}` belongs to no scenario", "Export od_forecast, or leave out --scenario.")
    lake = workspace.lake
    days = lake.scan(table, request.month).select(pl.col("travel_date").unique().sort()).collect().to_series().to_list()
    wanted = [day for day in days if request.day in (None, day)]
    if len(wanted) == 1:
        return lake.read_days(table, wanted)
    problem = "the IOT standard file holds one day" if wanted else f"`{table.name}` has no trips then"
    cure = f"Name a day from {days[0]} to {days[-1]} with --date." if days else "Load OD with `railscope run`."
    raise UserError(problem, cure)
