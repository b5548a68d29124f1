"""The capacity of every directed section of a railway, by the single-section model."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from data_contracts.settings.capacity import CapacitySettings
from models.capacity.line import Line, trains_per_hour
from models.capacity.nodes import terminal_at
from models.capacity.ranges import Railway
from models.capacity.single_section import SectionHeadway, double_track_sections, single_track_sections
from models.network import Network, Section
from models.timetable import Timetable


@dataclass(frozen=True, eq=False)
class Stretch:
    """Sections merged from one place where trains can pass to the next, in one direction."""

    stations: list[str]
    headway: SectionHeadway
    capacity_tph: float
    """On single track, half of what both directions can run."""
    is_single: bool
    limited_by: str


@dataclass(frozen=True, eq=False)
class DirectedRange:
    stations: list[str]
    section: Section
    """Its first; the others have the same tracks."""
    line: Line
    back: Line
    available_share: float
    stretches: list[Stretch]

    @property
    def range_id(self) -> str:
        """Two lines may join the same two stations, so the second station is named too."""
        return ">".join([*self.stations[:2], *self.stations[2:][-1:]])


def directed_ranges(railway: Railway, touching: Collection[tuple[str, str]] | None = None) -> Iterator[DirectedRange]:
    """Each range in one direction and then in the other; only those with one of the `touching` sections, if given."""
    shares = _available_shares(railway)
    for stations in railway.ranges:
        if touching is not None and not any(pair in touching for pair in pairwise(stations)):
            continue
        there, back = railway.line(stations), railway.line(stations[::-1])
        yield _directed(railway, stations, there, back, shares)
        yield _directed(railway, stations[::-1], back, there, shares)


def _available_shares(railway: Railway) -> dict[frozenset[str], float]:
    network, shares = railway.network, {}
    for number, freight in enumerate(railway.settings.freight, 1):
        path = network.path([network.station_id(name, f"capacity.freight[{number}].along") for name in freight.along])
        shares.update(dict.fromkeys(map(frozenset, pairwise(path)), freight.available_share))
    return shares


def _directed(
    railway: Railway, stations: list[str], line: Line, back: Line, shares: dict[frozenset[str], float]
) -> DirectedRange:
    settings = railway.settings
    section = railway.network.neighbours[stations[0]][stations[1]]
    available = [shares.get(frozenset(pair), settings.available_share) for pair in pairwise(stations)]
    two_way = single_track_sections(line, back) if section.shared_tracks else []
    stretches = []
    for headway in double_track_sections(line) if section.own_tracks else two_way:
        # Parallel tracks add; one that both directions use gives each of them half.
        capacity_tph = section.own_tracks * trains_per_hour(headway.safe_s, settings.margin)
        beside = [other.safe_s for other in two_way if other.first < headway.last and headway.first < other.last]
        if beside:
            capacity_tph += section.shared_tracks * trains_per_hour(max(beside), settings.margin) / 2
        capacity_tph *= min(available[headway.first : headway.last])
        merged = stations[headway.first : headway.last + 1]
        ends = [terminal_at(railway, station) for station in (merged[0], merged[-1])]
        turning_tph = min(
            (trains_per_hour(e.safe_s, settings.margin) for e in ends if e and e.safe_s), default=math.inf
        )
        limited_by = "terminal" if turning_tph < capacity_tph else "line"
        stretches.append(Stretch(merged, headway, min(capacity_tph, turning_tph), not section.own_tracks, limited_by))
    return DirectedRange(stations, section, line, back, min(available), stretches)


def section_limits(network: Network, timetable: Timetable, settings: CapacitySettings | None = None) -> pl.DataFrame:
    """Trains an hour on each directed section: `direction_tph` that way, and `both_tph` with the other way's."""
    railway = Railway.of(network, timetable, settings or CapacitySettings())
    stretches = {
        pair: stretch
        for directed in directed_ranges(railway)
        for stretch in directed.stretches
        for pair in pairwise(stretch.stations)
    }
    rows = []
    for (start, end), stretch in sorted(stretches.items()):
        both_tph = stretch.capacity_tph + stretches[end, start].capacity_tph
        rows.append((start, end, both_tph if stretch.is_single else stretch.capacity_tph, both_tph))
    schema = {"from_station_id": pl.String, "to_station_id": pl.String, "direction_tph": float, "both_tph": float}
    return pl.DataFrame(rows, schema=schema, orient="row")
