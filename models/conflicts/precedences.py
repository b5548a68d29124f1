"""The planning rules applied to a timetable that has tracks: which event must follow which, and by how much.

This is the detector's reading of the rules. It shares nothing with the engine's, so that each checks the other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from data_contracts.settings.rules import Headways
from models.conflicts.calls import with_neighbours
from models.conflicts.routes import Layout, Route
from models.network import Network
from models.timetable import DAY_S

ARRIVAL, DEPARTURE = "arrival", "departure"
_NEAR_S = 3 * 3600
"""Trains further apart than this do not delay each other."""
_COLUMNS = ("train_no", "stop_seq", "station_id", "before", "after", "arrival_s", "departure_s", "next_arrival_s")


class Event(NamedTuple):
    time: int
    train_no: str
    stop_seq: int
    name: str
    station_id: str


class Passage(NamedTuple):
    """One train's use of one place. Passages of one `kind` are alike to the rules."""

    start: Event
    end: Event
    kind: Any


class Separation(NamedTuple):
    before: Event
    after: Event
    min_s: int
    rule: str


Rule = Callable[[Passage, Passage], list[Separation]]


def same_station_track(seconds: int, first: Passage, second: Passage) -> list[Separation]:
    return [Separation(first.end, second.start, seconds, "platform")]


def same_section_track(rules_at: Callable[[str], Headways], first: Passage, second: Passage) -> list[Separation]:
    if first.kind != second.kind:
        return [Separation(first.end, second.start, rules_at(first.end.station_id).opposing_s, "opposing")]
    return [
        Separation(one, other, rules_at(one.station_id).following_s, "following")
        for one, other in ((first.start, second.start), (first.end, second.end))
    ]


def same_throat(rules: Headways, first: Passage, second: Passage) -> list[Separation]:
    """An arrival and a departure at one side of a station conflict if either crosses the other's way."""
    if first.start.name == second.start.name or not (first.kind[0] or second.kind[0]):
        return []
    seconds = rules.crossing_arrival_departure_s if first.start.name == ARRIVAL else rules.crossing_departure_arrival_s
    return [Separation(first.start, second.start, seconds, "crossing")]


def same_junction(seconds: int, first: Passage, second: Passage) -> list[Separation]:
    """Only trains on the same line, one way or the other, neither merge, part nor cross."""
    return [] if set(first.kind) == set(second.kind) else [Separation(first.start, second.start, seconds, "junction")]


Use = tuple[tuple, Rule, Passage]
"""A place, the rule that holds there, and a passage of it."""


class Places:
    """The places that a timetable's trains pass, and the rule at each."""

    def __init__(self, network: Network, stops: pl.DataFrame, is_in_scope: pl.Series) -> None:
        self.layout = layout = Layout(network)
        calls = with_neighbours(stops)
        self.calls = calls.select(_COLUMNS).rows()
        """The rows of `stops`, in the form that `at_station` and `in_section` take."""
        moves = calls.filter(is_in_scope).select("before", "station_id", "after").unique(maintain_order=True).rows()
        self._throats = {
            move[1]: partial(same_throat, network.rules.at(move[1]))
            for move in moves
            if any(route.crosses_on_entry or route.crosses_on_exit for route in layout.routes(*move))
        }
        self._tracks = {station: partial(same_station_track, layout.reoccupation_s(station)) for _, station, _ in moves}
        self._section = partial(same_section_track, network.rules.at)

    def at_station(self, call: tuple, routes: Sequence[Route]) -> list[list[Use]]:
        """What each of the routes would use."""
        train_no, stop_seq, station, before, after, arrival_s, departure_s, _ = call
        arrival = Event(arrival_s, train_no, stop_seq, ARRIVAL, station)
        departure = Event(departure_s, train_no, stop_seq, DEPARTURE, station)
        stay = Passage(arrival, departure, None)
        options: list[list[Use]] = [
            [(("track", station, route.track), self._tracks[station], stay)] for route in routes
        ]
        for route, uses in zip(routes, options, strict=True) if station in self._throats else ():
            ends = (before, arrival, route.crosses_on_entry), (after, departure, route.crosses_on_exit)
            for neighbour, event, crosses in ends:
                if neighbour is not None:
                    place = "throat", station, self.layout.side(station, neighbour)
                    uses.append(
                        (place, self._throats[station], Passage(event, event, (crosses, event.name, neighbour)))
                    )
        if station in self.layout.signal_junctions and before is not None and after is not None:
            rule = partial(same_junction, self.layout.network.rules.at(station).junction_s)
            for uses in options:
                uses.append((("junction", station), rule, Passage(departure, departure, (before, after))))
        return options

    def in_section(self, call: tuple, tracks: Sequence[str]) -> list[list[Use]]:
        train_no, stop_seq, station, _, after, _, departure_s, next_arrival_s = call
        entry = Event(departure_s, train_no, stop_seq, DEPARTURE, station)
        run = Passage(entry, Event(next_arrival_s, train_no, stop_seq + 1, ARRIVAL, after), station)
        return [
            [(("section", min(station, after), max(station, after), track), self._section, run)] for track in tracks
        ]


def longest_headway_s(network: Network) -> int:
    every = (network.rules, *network.rules.stations.values())
    return max(getattr(rules, name) for rules in every for name in Headways.model_fields)


def slack_s(separations: list[Separation], lag_s: int) -> int:
    """The least room to spare, when `lag_s` is added to the later train's times."""
    return min([after.time + lag_s - before.time - min_s for before, after, min_s, _ in separations], default=DAY_S)


def precedences(network: Network, stops: pl.DataFrame) -> pl.DataFrame:
    """Every pair of events that break a rule, and the nearest pairs that keep one; the other pairs follow from those.

    The day repeats: the later event is `days` days on, which links trains past midnight with the early ones.
    """
    places, passages_at, rules = Places(network, stops, stops["track"].is_not_null()), defaultdict(list), {}
    for call, track, section_track in zip(places.calls, stops["track"], stops["section_track"], strict=True):
        uses: list[Use] = []
        if track is not None:
            routes = [route for route in places.layout.routes(call[3], call[2], call[4]) if route.track == track]
            uses += places.at_station(call, routes or [Route(track)])[0]
        if section_track is not None:
            uses += places.in_section(call, [section_track])[0]
        for place, rule, passage in uses:
            passages_at[place].append(passage)
            rules[place] = rule

    rows, reach = [], longest_headway_s(network)
    for place, passages in passages_at.items():
        for second, (before, after, min_s, name), lag_s in _pairs(passages, rules[place], reach):
            where = second.start.station_id, second.end.station_id if place[0] == "section" else None
            slack = after.time + lag_s - before.time - min_s
            rows.append((*before[1:4], *after[1:4], min_s, slack, lag_s // DAY_S, name, *where))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _pairs(passages: list[Passage], rule: Rule, reach: int) -> Iterator[tuple[Passage, Separation, int]]:
    """Each separation with its later passage, and the whole days in seconds by which that lags."""
    reach += max(passage.end.time - passage.start.time for passage in passages)
    passages = sorted(passages, key=lambda passage: (passage.start.time % DAY_S, passage.end.time - passage.start.time))
    seen: dict[Any, list[tuple[int, Passage]]] = defaultdict(list)
    for passage in passages:
        seen[passage.kind].append((passage.start.time % DAY_S - DAY_S, passage))
    for second in passages:
        clock = second.start.time % DAY_S
        for earlier in seen.values():
            is_nearest = True
            for then, first in reversed(earlier):
                if clock - then > (max(_NEAR_S, reach) if is_nearest else reach):
                    break
                if first.start.train_no == second.start.train_no:
                    continue
                lag_s = clock - then - (second.start.time - first.start.time)
                separations, later = rule(first, second), second
                if clock == then and slack_s(rule(second, first), -lag_s) > slack_s(separations, lag_s):
                    separations, later, lag_s = rule(second, first), first, -lag_s
                if is_nearest or slack_s(separations, lag_s) < 0:
                    yield from ((later, separation, lag_s) for separation in separations)
                is_nearest = False
        seen[second.kind].append((clock, second))


_EVENT_TYPES = {"train_no": pl.String, "stop_seq": pl.Int32, "event": pl.String}
_SCHEMA = {
    **{f"{which}_{name}": dtype for which in ("before", "after") for name, dtype in _EVENT_TYPES.items()},
    **dict.fromkeys(("min_s", "slack_s", "days"), pl.Int32),
    **dict.fromkeys(("rule", "station_id", "to_station_id"), pl.String),
}
