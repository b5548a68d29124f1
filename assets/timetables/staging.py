"""Each timetable is read once. What it gave is kept in the lake, under a digest of all that decided it."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import polars as pl

from assets.framework import Context
from assets.framework.stamps import digest
from assets.inbox import StationLookup
from assets.storage.atomic import atomic_path, write_text
from assets.storage.lake import Lake
from assets.timetables.gtfs import parse_gtfs
from assets.timetables.gtfs_feed import Feed
from assets.timetables.operating import parse_operating
from assets.timetables.parsed import Parsed, SideFile
from assets.timetables.screening import connected_parts, screen_calls
from assets.timetables.sources import Source
from assets.timetables.tra import parse_document, read_document

_FRAMES = ("calls", "runs", "days", "rejects")
_CALL_COLUMNS = ("run", "station_id", "arrival_s", "departure_s", "is_stop")


@dataclass(frozen=True)
class Service:
    """The runs of a source that share their days."""

    days: list[date]
    rows: int
    digest: str


@dataclass(frozen=True, eq=False)
class Staged:
    key: str
    path: str
    format: str
    issued: str
    operators: list[str]
    stations: list[str]
    services: dict[str, Service]
    calls_file: str
    accepted: int
    repeated: int
    rejected: int
    faulty: int
    """The rejected rows that have something wrong with them."""
    side_files: list[SideFile]


def _folder(lake: Lake) -> Path:
    return lake.private_dir("timetables")


def staged_files(lake: Lake, key: str) -> list[Path]:
    return [_folder(lake) / f"{key}.{ending}" for ending in ("json", *(f"{name}.parquet" for name in _FRAMES))]


def read_frame(lake: Lake, key: str, name: str) -> pl.DataFrame:
    return pl.read_parquet(_folder(lake) / f"{key}.{name}.parquet", glob=False)


def read_staged(lake: Lake, key: str) -> Staged:
    fields = json.loads(staged_files(lake, key)[0].read_text(encoding="utf-8"))
    services = {
        name: Service([date.fromisoformat(day) for day in service["days"]], service["rows"], service["digest"])
        for name, service in fields["services"].items()
    }
    return Staged(**fields | {"services": services, "side_files": [SideFile(**side) for side in fields["side_files"]]})


def drop_staged_except(lake: Lake, keys: Collection[str]) -> None:
    for path in _folder(lake).iterdir():
        if path.name.partition(".")[0] not in keys:
            path.unlink(missing_ok=True)


@dataclass(eq=False)
class Stager:
    context: Context
    files_read: int = 0

    @cached_property
    def _lookup(self) -> StationLookup:
        return StationLookup(self.context.loaded_network)

    @cached_property
    def _conditions(self) -> str:
        """What reading depends on, besides the file. Tracks, lengths and seats are not among it."""
        network, settings = self.context.loaded_network, self.context.settings
        stations = network.stations.drop("lat", "lon").rows()
        feed_routes = [code for code in network.train_type_codes["code"] if ":" in code]
        places = [stations, network.station_codes.rows(), connected_parts(network), feed_routes]
        return digest(
            [version("railscope"), places, settings.ingest.model_dump(), settings.timetables.gtfs_route_types]
        )

    def stage(self, source: Source) -> Staged:
        lake = self.context.lake
        dated = {
            name: days for name, days in self.context.settings.timetables.dates.items() if source.path.endswith(name)
        }
        key = digest([self._conditions, dated, [(file.source_file, file.digest) for file in source.files]])
        if not all(path.exists() for path in staged_files(lake, key)):
            self.context.progress(f"reading {source.path}")
            self.files_read += 1
            self._write(key, source, self._parse(source))
        return read_staged(lake, key)

    def _parse(self, source: Source) -> Parsed:
        network, settings, file = self.context.loaded_network, self.context.settings, source.files[0]
        if source.is_gtfs:
            return parse_gtfs(Feed(source, settings), network, self._lookup)
        if file.suffix in (".json", ".xml") and (document := read_document(file)) is not None:
            return parse_document(document, file, network, self._lookup, settings.timetables)
        return parse_operating(file, self._lookup, settings.ingest)

    def _write(self, key: str, source: Source, parsed: Parsed) -> None:
        calls, rejects = screen_calls(parsed, self.context.loaded_network)
        calls = calls.select(_CALL_COLUMNS)
        runs = parsed.runs.join(calls, on="run", how="semi", maintain_order="left")
        summary_file, *frame_files = staged_files(self.context.lake, key)
        for path, frame in zip(frame_files, (calls, runs, parsed.days, rejects.select("line", "fault")), strict=True):
            with atomic_path(path) as draft:
                frame.write_parquet(draft)
        staged = Staged(
            key,
            source.path,
            parsed.format,
            parsed.issued,
            list(parsed.operators),
            calls["station_id"].unique().sort().to_list(),
            _services(calls, runs, parsed.days),
            parsed.calls_file,
            accepted=calls.height,
            repeated=parsed.repeated_rows,
            rejected=rejects.height,
            faulty=rejects.filter(~pl.col("is_sound")).height,
            side_files=list(parsed.side_files),
        )
        write_text(summary_file, json.dumps(asdict(staged), ensure_ascii=False, default=str))


def _services(calls: pl.DataFrame, runs: pl.DataFrame, days: pl.DataFrame) -> dict[str, Service]:
    service_of = runs.select("run", "service").unique("run")
    calls_by_service = calls.join(service_of, on="run", maintain_order="left").partition_by("service", as_dict=True)
    runs_by_service = runs.partition_by("service", as_dict=True)
    services = {}
    for name, dates in days.group_by("service", maintain_order=True).agg("service_date").iter_rows():
        own_calls, own_runs = calls_by_service.get((name,), calls.clear()), runs_by_service.get((name,), runs.clear())
        services[name] = Service(dates, own_calls.height, digest([own_calls.write_csv(), own_runs.write_csv()]))
    return services
