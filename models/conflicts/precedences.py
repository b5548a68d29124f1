"""The planning rules applied to a timetable that has tracks: which event must follow which, and by how much.

This is the detector's reading of the rules. It shares nothing with the engine's, so that each checks the other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from data_contracts.settings.rules import Headways
from models.conflicts.calls import with_neighbours
from models.conflicts.routes import DAY_S, Layout, Route
from models.network import Network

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


Use = tuple[Hashable, Rule, Passage]
"""A place, the rule that holds there, and a passage of it."""


def station_uses(layout: Layout, call: tuple, route: Route) -> Iterator[Use]:
    train_no, stop_seq, station, before, after, arrival_s, departure_s, _ = call
    arrival = Event(arrival_s, train_no, stop_seq, ARRIVAL, station)
    departure = Event(departure_s, train_no, stop_seq, DEPARTURE, station)
    rules = layout.network.rules.at(station)
    rule = partial(same_station_track, layout.reoccupation_s(station))
    yield ("track", station, route.track), rule, Passage(arrival, departure, None)
    for neighbour, event, crosses in (
        (before, arrival, route.crosses_on_entry),
        (after, departure, route.crosses_on_exit),
    ):
        if neighbour is not None:
            passage = Passage(event, event, (crosses, event.name, neighbour))
            yield ("throat", station, layout.side(station, neighbour)), partial(same_throat, rules), passage
    if station in layout.signal_junctions and before is not None and after is not None:
        yield (
            ("junction", station),
            partial(same_junction, rules.junction_s),
            Passage(departure, departure, (before, after)),
        )


def section_uses(layout: Layout, call: tuple, track: str) -> Iterator[Use]:
    train_no, stop_seq, station, _, after, _, departure_s, next_arrival_s = call
    entry = Event(departure_s, train_no, stop_seq, DEPARTURE, station)
    passage = Passage(entry, Event(next_arrival_s, train_no, stop_seq + 1, ARRIVAL, after), station)
    yield ("section", *sorted((station, after)), track), partial(same_section_track, layout.network.rules.at), passage


def calls_of(stops: pl.DataFrame) -> list[tuple]:
    """The rows in the form that `station_uses` and `section_uses` take."""
    return with_neighbours(stops).select(_COLUMNS).rows()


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
    layout, places, rules = Layout(network), defaultdict(list), {}
    for call, track, section_track in zip(calls_of(stops), stops["track"], stops["section_track"], strict=True):
        uses: list[Use] = []
        if track is not None:
            routes = layout.routes(call[3], call[2], call[4])
            uses += station_uses(layout, call, next((route for route in routes if route.track == track), Route(track)))
        if section_track is not None:
            uses += section_uses(layout, call, section_track)
        for place, rule, passage in uses:
            places[place].append(passage)
            rules[place] = rule

    rows, reach = [], longest_headway_s(network)
    for place, passages in places.items():
        if place[0] == "throat" and not any(passage.kind[0] for passage in passages):
            continue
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
