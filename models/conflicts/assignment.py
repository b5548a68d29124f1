"""Tracks for a timetable that names none, chosen so that it shows as few conflicts as it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from models.conflicts.calls import with_scope
from models.conflicts.precedences import Places, Use, longest_headway_s, slack_s
from models.network import Network
from models.timetable import DAY_S

_BEAM = 24
_CONFLICT_COST = 100_000
"""Fewer conflicts come first, then smaller ones, then the more usual tracks."""


class _Visit(NamedTuple):
    row: int
    start_s: int
    end_s: int
    tracks: list[str]
    uses: Callable[[], list[list[Use]]]
    """By track; not worked out where there is no choice."""


def with_tracks(network: Network, stops: pl.DataFrame, corridor: Sequence[str] | None = None) -> pl.DataFrame:
    """Adds `track` and `section_track`, which stay empty off the corridor."""
    scope = with_scope(stops, corridor)
    places, stations, sections = Places(network, stops, scope["station_in_scope"]), defaultdict(list), defaultdict(list)
    flags = scope.select("station_in_scope", "section_in_scope").rows()
    for row, (call, (has_station, has_section)) in enumerate(zip(places.calls, flags, strict=True)):
        _, _, station, before, after, arrival_s, departure_s, next_arrival_s = call
        if has_station:
            routes = places.layout.routes(before, station, after)
            tracks = [route.track for route in routes]
            stations[station].append(
                _Visit(row, arrival_s, departure_s, tracks, partial(places.at_station, call, routes))
            )
        if has_section:
            tracks = places.layout.section_tracks(station, after)
            visit = _Visit(row, departure_s, next_arrival_s, tracks, partial(places.in_section, call, tracks))
            sections[frozenset((station, after))].append(visit)

    columns, reach = {}, longest_headway_s(network)
    for name, visits_at in (("track", stations), ("section_track", sections)):
        chosen = {row: track for visits in visits_at.values() for row, track in _assign(visits, reach)}
        columns[name] = pl.Series([chosen.get(row) for row in range(stops.height)], dtype=pl.String)
    return stops.with_columns(**columns)


def _assign(visits: list[_Visit], reach: int) -> list[tuple[int, str]]:
    """A sweep through the day that keeps the best choice for each way to place the trains still within reach."""
    if all(len(visit.tracks) == 1 for visit in visits):
        return [(visit.row, visit.tracks[0]) for visit in visits]
    clocks = sorted(visit.start_s % DAY_S for visit in visits)
    quietest = max(range(len(clocks)), key=lambda i: (clocks[i] - clocks[i - 1]) % DAY_S)
    timed = sorted((((visit.start_s - clocks[quietest]) % DAY_S, visit) for visit in visits), key=lambda pair: pair[0])

    near: list[tuple[int, int, list[list[Use]]]] = []
    """For each train within reach: the offset of its times to the sweep's clock, when it is out of reach, its uses."""
    states: dict[tuple[int, ...], tuple[float, tuple | None]] = {(): (0.0, None)}
    for clock, visit in timed:
        kept = [i for i, (_, until, _) in enumerate(near) if until > clock]
        near, offset, uses = [near[i] for i in kept], clock - visit.start_s, visit.uses()
        costs = [
            [[_clash(first, second, offset - own) for second in uses] for first in firsts] for own, _, firsts in near
        ]
        following: dict[tuple[int, ...], tuple[float, tuple | None]] = {}
        for state, (cost, history) in states.items():
            held = tuple(state[i] for i in kept)
            for option, track in enumerate(visit.tracks):
                total = (
                    cost + option / 100 + sum(table[choice][option] for table, choice in zip(costs, held, strict=True))
                )
                if (*held, option) not in following or total < following[*held, option][0]:
                    following[*held, option] = total, ((visit.row, track), history)
        states = dict(sorted(following.items(), key=lambda item: item[1][0])[:_BEAM])
        near.append((offset, offset + visit.end_s + reach, uses))

    chosen, history = [], next(iter(states.values()))[1]
    while history:
        choice, history = history
        chosen.append(choice)
    return chosen


def _clash(firsts: list[Use], seconds: list[Use], lag_s: int) -> int:
    cost = 0
    for place, rule, first in firsts:
        for other_place, _, second in seconds:
            if place == other_place and (slack := slack_s(rule(first, second), lag_s)) < 0:
                slack = max(slack, slack_s(rule(second, first), -lag_s))
                cost += _CONFLICT_COST - slack if slack < 0 else 0
    return cost
