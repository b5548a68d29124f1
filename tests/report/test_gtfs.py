"""Exported GTFS, read back by gtfs-kit and by railscope. Times are compared as moments."""

from datetime import date, datetime, timedelta

import gtfs_kit
import polars as pl
import pytest

from assets.export.gtfs import Agency, gtfs_tables, write_feed
from assets.export.request import Request
from assets.export.run import export
from assets.framework import ScenarioContext
from assets.storage.scaffold import create_workspace
from data_contracts.tables.timetable import TIMETABLE_STOPS
from tests.support import REAL_DATA, needs_real_data, put, refresh, timetable_of, tra_network

READING = {"network", "timetable_files", "timetables"}


def moments(stops):
    midnight = pl.col("service_date").cast(pl.Datetime)
    times = (midnight + pl.duration(seconds=name) for name in ("arrival_s", "departure_s"))
    return sorted(stops.select("station_id", "is_stop", *(t.alias(str(n)) for n, t in enumerate(times))).rows())


def by_gtfs_kit(path):
    feed, calls = gtfs_kit.read_feed(path, dist_units="km"), []
    for day in feed.get_dates():
        midnight = datetime.strptime(day, "%Y%m%d")
        for call in feed.get_stop_times(day).itertuples():
            seconds = map(gtfs_kit.timestr_to_seconds, (call.arrival_time, call.departure_time))
            calls.append((call.stop_id, call.pickup_type == 0, *(midnight + timedelta(seconds=s) for s in seconds)))
    return sorted(calls)


def by_railscope(path, folder, network):
    workspace = create_workspace(folder, network)
    put(workspace, "timetables", path)
    refresh(workspace, only=READING)
    return moments(workspace.lake.read(TIMETABLE_STOPS))


@pytest.mark.parametrize("which", ["published", "planned", "resolved"])
def test_a_scenarios_timetable_is_read_back(railway, tmp_path, which):
    path, _ = export(railway, Request(which, out=tmp_path / "feed.zip", scenario="single"))
    stops = getattr(ScenarioContext(railway, "single"), "wished" if which == "planned" else which).stops
    assert stops["departure_s"].max() > 86_400
    assert by_gtfs_kit(path) == moments(stops) == by_railscope(path, tmp_path / "back", "gtfs")


def test_days_that_run_alike_share_their_trips(railway, tmp_path):
    path, _ = export(railway, Request("timetable_stops", "gtfs", tmp_path, month="2026-03"))
    feed, stops = gtfs_kit.read_feed(path, dist_units="km"), railway.lake.read(TIMETABLE_STOPS)
    assert by_gtfs_kit(path) == moments(stops)
    assert sorted(feed.trips["trip_id"]) == sorted(set(stops["train_no"]))
    assert list(feed.agency["agency_timezone"]) == ["Europe/Oslo"]


def test_a_train_that_starts_before_midnight_runs_on_the_day_before(tmp_path):
    trains = {
        "1": ("local", [("0900", -600, -540), ("0910", -300, -240), ("0920", 60, 120)]),
        "2": ("local", [("0900", -60, 30), ("0910", 300, 360)]),
        "3": ("puyuma", [("0900", 86_000, 86_100), ("0910", 86_400, 86_400), ("0920", 86_700, 86_760)]),
    }
    timetable, path = timetable_of(trains, date(2026, 3, 1)), tmp_path / "feed.zip"
    agency = Agency("Railway", "https://example.org/", "UTC")
    write_feed(gtfs_tables(tra_network(), timetable.trains, timetable.stops, agency, "test", "en"), path)
    assert by_gtfs_kit(path) == moments(timetable.stops) == by_railscope(path, tmp_path / "back", "tra")


@needs_real_data
def test_a_real_day_is_read_back(workspace, tmp_path):
    put(workspace, "timetables", REAL_DATA / "tra" / "timetables" / "20190701.json")
    refresh(workspace, only=READING)
    path, written = export(workspace, Request("published", out=tmp_path / "feed.zip"))
    assert written.summary.startswith("894 trains")
    stops = workspace.lake.read(TIMETABLE_STOPS)
    assert by_gtfs_kit(path) == moments(stops) == by_railscope(path, tmp_path / "back", "tra")
