"""A line case's capacity by either model, averaged over the times when turning trains block its tracks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from data_contracts.cases.conventional import LineCase
from models.capacity.cases.line_input import lines_of
from models.capacity.line import Line, Place, trains_per_hour
from models.capacity.simulation import Paths, simulate
from models.capacity.single_section import SectionHeadway, double_track_sections, single_track_sections


def capacity_tph(case: LineCase, method: str | None = None) -> float:
    headway_s = _simulated_s if (method or case.method) == "simulation" else _single_section_s
    return case.available_share * sum(
        share * trains_per_hour(headway_s(case, line, back), case.margin) for share, line, back in _states(case)
    )


def sections_of(case: LineCase, line: Line, back: Line) -> list[SectionHeadway]:
    return single_track_sections(line, back) if case.tracks == 1 else double_track_sections(line)


def simulated_paths(case: LineCase, line: Line, back: Line) -> tuple[Paths, Paths]:
    return simulate(line, back, case.tracks == 1, case.simulated_trains, case.seed)


def _single_section_s(case: LineCase, line: Line, back: Line) -> float:
    return max(section.safe_s for section in sections_of(case, line, back))


def _simulated_s(case: LineCase, line: Line, back: Line) -> float:
    there, other = simulated_paths(case, line, back)
    return there.mean_headway_s if case.tracks == 2 else 1 / (1 / there.mean_headway_s + 1 / other.mean_headway_s)


def _states(case: LineCase) -> Iterator[tuple[float, Line, Line]]:
    """Each combination of blocked stations that leaves a way through, with its share of the hour."""
    line, back = lines_of(case)
    shares = {k: station.blocked_share for k, station in enumerate(case.stations) if station.blocked_share}
    for states in product((False, True), repeat=len(shares)):
        blocked = {k for k, is_blocked in zip(shares, states, strict=True) if is_blocked}
        share = math.prod(shares[k] if k in blocked else 1 - shares[k] for k in shares)
        places = tuple(_less_a_track(place, case) if k in blocked else place for k, place in enumerate(line.places))
        if share and all(place.tracks for place in places):
            yield share, replace(line, places=places), replace(back, places=places[::-1])


def _less_a_track(place: Place, case: LineCase) -> Place:
    if place.shared_tracks:
        return replace(place, shared_tracks=place.shared_tracks - 1)
    # On single track the two directions' tracks count together, so one of those left now serves both.
    return replace(place, own_tracks=place.own_tracks - 1, shared_tracks=int(case.tracks == 1))
