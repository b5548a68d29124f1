"""A GTFS feed as runs and the days on which they are made."""

from __future__ import annotations

from datetime import date, timedelta

import polars as pl

from assets.inbox import StationLookup
from assets.timetables.gtfs_feed import WEEKDAYS, Feed
from assets.timetables.parsed import CALLS, DAYS, RUNS, Parsed, shaped
from data_contracts.errors import UserError
from models.network import Network

CODE_SYSTEM = "gtfs"
"""In `station_codes`: stop ids that are not station ids. `gtfs:FEED` has those that mean something else in one feed."""
HORIZON = timedelta(days=3653)
"""How far before and after its services' last start a feed is read. Some calendars run to the year 9999."""
_LEAST_KNOWN_SHARE = 0.25
_LEFT_OVER = timedelta(days=31)
"""An added day this long before every calendar of the feed is left over from an earlier feed."""


def own_codes(feed: Feed) -> str:
    return f"{CODE_SYSTEM}:{feed.label}"


def own_route_code(feed: Feed, route_id: str) -> str:
    """The code, in `train_type_codes`, of a route whose id another feed uses for something else."""
    return f"{feed.label}:{route_id}"


def parse_gtfs(feed: Feed, network: Network, lookup: StationLookup) -> Parsed:
    rows = feed.stop_times
    no_service = (pl.col("pickup_type") == "1") & (pl.col("drop_off_type") == "1")
    calls = rows.filter(~pl.col("is_repeat")).with_columns(
        run="trip_id",
        station="stop_id",
        station_id=pl.col("stop_id").replace_strict(
            _station_ids(feed, network, lookup), default=None, return_dtype=pl.String
        ),
        is_stop=~no_service.fill_null(False),
        is_sound=~pl.col("is_train"),
    )
    known = calls.filter(pl.col("fault").is_null()).unique("stop_id")["station_id"].is_not_null()
    if known.sum() < _LEAST_KNOWN_SHARE * len(known):
        cure = "For another railway, make a workspace with `railscope init --network gtfs`."
        raise UserError(f"only {known.sum():,} of its {len(known):,} stops are stations of this network", cure)
    runs = _runs(feed, network)
    days = _days(feed, runs["service"].unique().to_list())
    if days.is_empty():
        raise UserError("no train of this feed runs on any day", "Check its calendars, or `gtfs_route_types`.")
    return Parsed(
        "gtfs",
        feed.files["stop_times"].source_file,
        shaped(calls, CALLS),
        runs,
        days,
        repeated_rows=rows.height - calls.height,
        issued=str(_first_full_day(days, runs)),
        operators=feed.operators,
        side_files=feed.side_files(),
    )


def _station_ids(feed: Feed, network: Network, lookup: StationLookup) -> dict[str, str | None]:
    """Each stop's station: by a code made for GTFS, by its id, or else by its parent, its code or its name."""
    codes = {(system, code): station_id for system, code, station_id in network.station_codes.iter_rows()}
    station_ids = set(network.stations["station_id"])

    def by_id(stop_id: str | None) -> str | None:
        coded = codes.get((own_codes(feed), stop_id)) or codes.get((CODE_SYSTEM, stop_id))
        return coded or (stop_id if stop_id in station_ids else None)

    found = {}
    for stop_id, parent, *others in feed.stops.select("stop_id", "parent_station", "stop_code", "stop_name").rows():
        by_lookup = (lookup.find(text) for text in (stop_id, parent, *others) if text)
        found[stop_id] = by_id(stop_id) or by_id(parent) or next(filter(None, by_lookup), None)
    return found


def _runs(feed: Feed, network: Network) -> pl.DataFrame:
    first_departures = (
        feed.stop_times.filter(pl.col("fault").is_null())
        .group_by("trip_id")
        .agg(first_s=pl.coalesce("departure_s", "arrival_s").drop_nulls().first())
    )
    # `end_time` is when the headway stops, not a departure.
    starts = feed.frequencies.select("trip_id", start_s=pl.int_ranges("start_s", "end_s", "headway_s"))
    starts = starts.explode("start_s").drop_nulls().unique()
    trips = feed.trips.join(first_departures, on="trip_id").join(starts, on="trip_id", how="left")
    start_s = pl.col("start_s")
    clock = pl.concat_str(
        part.cast(pl.String).str.zfill(2) for part in (start_s // 3600, start_s // 60 % 60, start_s % 60)
    )
    repeat_no = pl.format("{}-{}", "trip_id", clock)
    listed = set(network.train_type_codes["code"])
    codes = {route: code for route in feed.routes["route_id"] if (code := own_route_code(feed, route)) in listed}
    runs = trips.with_columns(
        run="trip_id",
        shift_s=start_s - pl.col("first_s"),
        service="service_id",
        train_no=pl.coalesce("trip_short_name", repeat_no, "trip_id"),
        spare_no=pl.coalesce(repeat_no, "trip_id"),
        type_code=pl.col("route_id").replace(codes),
    )
    return shaped(runs, RUNS).sort("spare_no")


def _first_full_day(days: pl.DataFrame, runs: pl.DataFrame) -> date:
    """When the feed comes into force. Feeds keep the start dates of services that did not change, years earlier."""
    trains = days.join(runs.group_by("service").len(), on="service").group_by("service_date").agg(pl.col("len").sum())
    return min(trains.filter(2 * pl.col("len") >= pl.col("len").max())["service_date"])


def _days(feed: Feed, services: list[str]) -> pl.DataFrame:
    key = ("service_id", "service_date")
    calendar, exceptions = (
        rows.filter(pl.col("service_id").is_in(services)) for rows in (feed.calendar, feed.exceptions)
    )
    latest_start = pl.col("first").max()
    span = pl.date_ranges(
        pl.col("first").clip(latest_start - HORIZON), pl.col("last").clip(None, latest_start + HORIZON)
    )
    runs_that_weekday = pl.concat_list(WEEKDAYS).list.get(pl.col("service_date").dt.weekday() - 1) == "1"
    regular = calendar.with_columns(service_date=span).explode("service_date").filter(runs_that_weekday)
    added = exceptions.filter(exception_type="1")
    if not regular.is_empty():
        # Feeds also keep the holidays of years gone by, when today's services did not exist.
        is_left_over = pl.col("service_date") < min(regular["service_date"]) - _LEFT_OVER
        added = added.filter(~(is_left_over & pl.col("service_id").is_in(regular["service_id"].unique().to_list())))
    days = pl.concat([regular.select(key), added.select(key)]).unique()
    days = days.join(exceptions.filter(exception_type="2"), on=key, how="anti")
    return shaped(days.rename({"service_id": "service"}), DAYS).sort("service", "service_date")
