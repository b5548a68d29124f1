"""Which timetable a request means, and whose feed it is."""

from __future__ import annotations

import zoneinfo
from contextlib import suppress
from pathlib import Path

import polars as pl

from assets.export.gtfs import Agency, gtfs_tables, write_feed
from assets.export.request import Request, Written
from assets.framework import Context, ScenarioContext
from assets.inbox import Layout, list_files, read_table
from assets.storage.lake import month_of
from assets.storage.workspace import Workspace
from data_contracts.errors import UserError
from data_contracts.tables.timetable import TIMETABLE_STOPS, TRAINS
from models.network import Network

_TIMETABLE_OF = {
    "timetable_stops": "published",
    "trains": "published",
    "plan_stops": "planned",
    "plan_trains": "planned",
    "resolved_stops": "resolved",
}
_TRA = Agency("Taiwan Railway", "https://www.railway.gov.tw/", "Asia/Taipei")
_AGENCY_FIELDS = ("agency_name", "agency_url", "agency_timezone")


def write_gtfs(workspace: Workspace, request: Request, path: Path) -> Written:
    if (which := _TIMETABLE_OF.get(request.table)) is None:
        raise UserError("GTFS holds timetables only", "Export `published`, `planned` or `resolved`.")
    agency = _agency(workspace, request)
    load = _scenario_timetable if request.scenario or which != "published" else _published_days
    network, every_train, stops = load(workspace, request, which)
    trains = every_train.filter(task="passenger")
    if trains.is_empty():
        raise UserError(f"the {which} timetable has no passenger train", "Export its table as CSV instead.")
    labels = (which, request.scenario, "synthetic" if workspace.settings.synthetic else None)
    language = "zh-TW" if workspace.settings.network == "tra" else workspace.settings.language
    tables = gtfs_tables(network, trains, stops, agency, " ".join(filter(None, labels)), language)
    write_feed(tables, path)
    notes = []
    if others := every_train.height - trains.height:
        notes.append(f"{others:,} runs without passengers were left out.")
    if unplaced := tables["stops"]["stop_lat"].null_count():
        notes.append(f"{unplaced:,} stops have no position, which GTFS asks for. Give it in network/stations.csv.")
    return Written(f"{trains.height:,} trains of the {which} timetable", notes)


def _published_days(workspace: Workspace, request: Request, which: str) -> tuple[Network, pl.DataFrame, pl.DataFrame]:
    lake, month = workspace.lake, month_of(request.day) if request.day else request.month
    wanted = pl.col("service_date") == request.day if request.day else pl.lit(True)
    trains = lake.read(TRAINS, month).filter(wanted)
    if trains.is_empty():
        when = request.day or request.month or "any day"
        raise UserError(f"no timetable is loaded for {when}", "Put it in inbox/timetables and use `railscope run`.")
    return Context(workspace).loaded_network, trains, lake.read(TIMETABLE_STOPS, month).filter(wanted)


def _scenario_timetable(
    workspace: Workspace, request: Request, which: str
) -> tuple[Network, pl.DataFrame, pl.DataFrame]:
    if not request.scenario:
        raise UserError(f"a {which} timetable belongs to a scenario", "Name one with --scenario.")
    if request.month or request.day:
        raise UserError("a scenario's timetable is that of its base date", "Leave out --month and --date.")
    context = ScenarioContext(workspace, request.scenario)
    if which == "planned" and context.wished_name == "published":
        raise UserError(f"the scenario `{request.scenario}` skips planning", "Export `published` or `resolved`.")
    timetable = getattr(context, "wished" if which == "planned" else which)
    if timetable.trains.is_empty():
        cure = f"Run `railscope run --scenario {request.scenario}` first."
        raise UserError(f"the scenario `{request.scenario}` has no {which} timetable yet", cure)
    return context.network, timetable.trains, timetable.stops


def _agency(workspace: Workspace, request: Request) -> Agency:
    usual = _TRA if workspace.settings.network == "tra" else _inbox_agency(workspace)
    agency = Agency(request.agency or usual.name, request.agency_url or usual.url, request.timezone or usual.timezone)
    try:
        zoneinfo.ZoneInfo(agency.timezone)
    except (KeyError, ValueError, OSError):
        cure = "Give a name such as Europe/Oslo."
        raise UserError(f"`{agency.timezone}` is not a time zone", cure, place="--timezone") from None
    return agency


def _inbox_agency(workspace: Workspace) -> Agency:
    """The first agency of the feeds that the timetables came from, or a placeholder."""
    layout = Layout("GTFS agency", dict.fromkeys(_AGENCY_FIELDS, ()))
    for file in list_files(workspace, "timetables"):
        if file.name.lower() == "agency.txt":
            with suppress(UserError):
                rows = read_table(file, (layout,), workspace.settings.ingest).rows.select(_AGENCY_FIELDS).drop_nulls()
                if not rows.is_empty():
                    return Agency(*rows.row(0))
    return Agency(workspace.root.name, "https://example.org/", workspace.settings.pipeline.timezone)
