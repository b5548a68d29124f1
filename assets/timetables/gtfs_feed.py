"""A GTFS feed's tables, screened against each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

import polars as pl

from assets.inbox import InboxFile, Layout, parse_clock, parse_count, parse_date, parse_number, read_table
from assets.timetables.parsed import SideFile, clock_fault
from assets.timetables.sources import Source, table_name
from data_contracts.errors import UserError
from data_contracts.settings.workspace import WorkspaceSettings

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
RAIL_ROUTE_TYPES = (0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400)
_SHORTEST_HEADWAY_S = 20

_COLUMNS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "agency": (("agency_name",), ("agency_url",)),
    "stops": (("stop_id",), ("stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station")),
    "routes": (("route_id",), ("route_short_name", "route_long_name", "route_type")),
    "trips": (("trip_id", "route_id", "service_id"), ("trip_short_name", "shape_id")),
    "stop_times": (
        ("trip_id", "stop_id", "stop_sequence"),
        ("arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled"),
    ),
    "calendar": (("service_id", *WEEKDAYS, "start_date", "end_date"), ()),
    "calendar_dates": (("service_id", "date", "exception_type"), ()),
    "frequencies": (("trip_id", "start_time", "end_time", "headway_secs"), ()),
    "shapes": (("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), ()),
}
"""Each table's required and optional columns."""


@dataclass(eq=False)
class Feed:
    source: Source
    settings: WorkspaceSettings
    _accounts: dict[str, SideFile] = field(default_factory=dict)

    def __post_init__(self) -> None:
        missing = [f"{name}.txt" for name in ("stops", "routes", "trips", "stop_times") if name not in self.files]
        if not self.files.keys() & {"calendar", "calendar_dates"}:
            missing.append("calendar.txt (or calendar_dates.txt)")
        if missing:
            raise UserError(f"this GTFS feed lacks {', '.join(missing)}", "Put the whole feed in one zip or folder.")

    @cached_property
    def files(self) -> dict[str, InboxFile]:
        return {table_name(file): file for file in self.source.files}

    @property
    def label(self) -> str:
        """Tells this feed's ids from another's."""
        return PurePosixPath(self.source.path).stem

    def read_all(self) -> None:
        """Raises now whatever a later look at a table would."""
        _ = self.operators, self.stop_times, self.frequencies

    def side_files(self) -> tuple[SideFile, ...]:
        """The account of every file but stop_times.txt."""
        self.read_all()
        others = (file for file in self.source.files if file is not self.files["stop_times"])
        return tuple(self._accounts.get(f.source_file) or SideFile(f.source_file, is_needed=False) for f in others)

    @cached_property
    def operators(self) -> tuple[str, ...]:
        agencies = self._screened("agency", self._read("agency"), ["agency_name"])
        return tuple(sorted({text.casefold() for text in (*agencies["agency_name"], *agencies["agency_url"]) if text}))

    @cached_property
    def stops(self) -> pl.DataFrame:
        lat, lon = parse_number("stop_lat"), parse_number("stop_lon")
        is_placed = (lat.abs() <= 90) & (lon.abs() <= 180) & ((lat != 0) | (lon != 0))
        rows = self._read("stops").with_columns(lat=pl.when(is_placed).then(lat), lon=pl.when(is_placed).then(lon))
        return self._screened("stops", rows, ["stop_id"])

    @cached_property
    def routes(self) -> pl.DataFrame:
        routes = self._screened(
            "routes", self._read("routes").with_columns(parse_count("route_type").alias("mode")), ["route_id"]
        )
        wanted = self.settings.timetables.gtfs_route_types
        is_rail = pl.col("mode").is_in(wanted or list(RAIL_ROUTE_TYPES)).fill_null(True)
        return routes.with_columns(is_train=is_rail if wanted else is_rail | ~is_rail.any())

    @cached_property
    def calendar(self) -> pl.DataFrame:
        rows = self._read("calendar").with_columns(first=parse_date("start_date"), last=_open_ended("end_date"))
        faults = {
            "unreadable start_date or end_date": pl.col("first").is_null() | pl.col("last").is_null(),
            "a weekday is neither 0 nor 1": ~pl.all_horizontal(pl.col(WEEKDAYS).fill_null("0").is_in(["0", "1"])),
        }
        return self._screened("calendar", rows, ["service_id", "start_date"], faults)

    @cached_property
    def exceptions(self) -> pl.DataFrame:
        rows = self._read("calendar_dates").with_columns(service_date=parse_date("date"))
        faults = {
            "unreadable date": pl.col("service_date").is_null(),
            "exception_type is neither 1 nor 2": ~pl.col("exception_type").is_in(["1", "2"]).fill_null(False),
        }
        return self._screened("calendar_dates", rows, ["service_id", "date"], faults)

    @cached_property
    def trips(self) -> pl.DataFrame:
        services = [*self.calendar["service_id"], *self.exceptions["service_id"]]
        routes = self.routes.select("route_id", "mode", "is_train")
        rows = self._read("trips").join(routes, on="route_id", how="left", maintain_order="left")
        faults = {
            "its route is not in routes.txt": pl.col("is_train").is_null(),
            "its service is in no calendar": ~pl.col("service_id").is_in(services).fill_null(False),
        }
        return self._screened("trips", rows, ["trip_id"], faults)

    @cached_property
    def frequencies(self) -> pl.DataFrame:
        rows = self._read("frequencies").with_columns(
            start_s=parse_clock("start_time"), end_s=parse_clock("end_time"), headway_s=parse_count("headway_secs")
        )
        faults = {
            "its trip is not in trips.txt": ~pl.col("trip_id").is_in(self.trips["trip_id"].to_list()),
            "unreadable start_time or end_time": pl.col("start_s").is_null() | pl.col("end_s").is_null(),
            f"headway_secs is not {_SHORTEST_HEADWAY_S} or more": pl.col("headway_s").fill_null(0)
            < _SHORTEST_HEADWAY_S,
        }
        return self._screened("frequencies", rows, ["trip_id", "start_time"], faults)

    @cached_property
    def stop_times(self) -> pl.DataFrame:
        """Every row, in running order, with its `fault` and whether it `is_repeat`."""
        rows = (
            self._read("stop_times")
            .rename({"arrival_time": "arrival", "departure_time": "departure"})
            .join(self.trips.select("trip_id", "route_id", "shape_id", "is_train"), on="trip_id", how="left")
            .with_columns(
                arrival_s=parse_clock("arrival"),
                departure_s=parse_clock("departure"),
                order=parse_count("stop_sequence"),
                travelled=parse_number("shape_dist_traveled"),
            )
            .sort("trip_id", "order", "line")
        )
        is_defined = pl.col("stop_id").is_in(self.stops["stop_id"].to_list()).fill_null(False)
        fault = pl.coalesce(
            "fault",
            pl.when(pl.col("is_train").is_null()).then(pl.lit("no usable row in trips.txt")),
            pl.when(~pl.col("is_train")).then(pl.lit("not a train, by its route_type")),
            pl.when(pl.col("order").is_null()).then(pl.lit("unreadable stop_sequence")),
            pl.when(~is_defined).then(pl.format("stop `{}` is not in stops.txt", pl.col("stop_id").fill_null(""))),
            clock_fault("arrival", "departure"),
        )
        is_repeat = pl.col("fault").is_null() & ~pl.struct("trip_id", "order", "fault").is_last_distinct()
        return rows.with_columns(fault=fault).with_columns(is_repeat=is_repeat)

    def shapes(self) -> pl.DataFrame:
        """`shape_id`, `lat` and `lon`, in order. A feed works without them, so an unreadable file gives none."""
        try:
            rows = self._read("shapes")
        except UserError:
            rows = _no_rows("shapes")
        points = rows.select(
            "shape_id",
            order=parse_number("shape_pt_sequence"),
            lat=parse_number("shape_pt_lat"),
            lon=parse_number("shape_pt_lon"),
        )
        return points.drop_nulls().sort("shape_id", "order")

    def _read(self, name: str) -> pl.DataFrame:
        file = self.files.get(name)
        if file is None or (name in ("calendar", "calendar_dates", "frequencies", "agency") and file.size == 0):
            return _no_rows(name)
        required, optional = (dict.fromkeys(columns, ()) for columns in _COLUMNS[name])
        try:
            return read_table(file, (Layout(f"GTFS {name}", required, optional),), self.settings.ingest).rows
        except UserError as error:
            raise UserError(f"{file.name}: {error.problem}", error.cure, place=error.place) from None

    def _screened(
        self, name: str, rows: pl.DataFrame, key: Sequence[str], faults: dict[str, pl.Expr] | None = None
    ) -> pl.DataFrame:
        """The sound rows, the last of each key. Opens the file's account."""
        conditions = {f"no {key[0]}": pl.col(key[0]).is_null(), **(faults or {})}
        reasons = (pl.when(condition).then(pl.lit(reason)) for reason, condition in conditions.items())
        rows = rows.with_columns(fault=pl.coalesce("fault", *reasons))
        sound = rows.filter(pl.col("fault").is_null())
        kept = sound.unique(key, keep="last", maintain_order=True)
        if file := self.files.get(name):
            rejects = rows.drop_nulls("fault").select("line", "fault").rows()
            self._accounts[file.source_file] = SideFile(
                file.source_file, kept.height, sound.height - kept.height, rejects
            )
        return kept.drop("fault")


def _no_rows(name: str) -> pl.DataFrame:
    required, optional = _COLUMNS[name]
    return pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys((*required, *optional, "fault"), pl.String)})


def _open_ended(column: str) -> pl.Expr:
    """Feeds write such dates as 99991231 for `until further notice`."""
    return pl.coalesce(parse_date(column), pl.col(column).str.to_date("%Y%m%d", strict=False))
