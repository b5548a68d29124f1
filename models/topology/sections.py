"""Which hops between calls are sections, and which only skip stations."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.topology.geometry import Position, km_between, km_from_course, offsets_km

MOST_DETOUR = 1.35
"""A hop skips stations if shorter hops join its ends in at most this many times its length."""
MOST_DETOUR_WHERE_SERVED = 1.9
"""The same, where one train calls at both ends and at stations between them."""
MOST_ZIGZAG = 1.1
"""Two ways between the same stations are one line if calling at all their stations is at most this much longer."""
IN_LINE_KM, IN_LINE_SHARE = 0.1, 0.01
"""A hop passes a station this close to its straight line, in km and as a share of its length, whatever the calls."""
BESIDE_COURSE_KM = 0.4
"""A train does not pass a station that is further than this from its drawn course."""

Pair = tuple[str, str]
_Graph = dict[str, dict[str, float]]


def pair_of(a: str, b: str) -> Pair:
    return (a, b) if a <= b else (b, a)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The stations at which some trains call, in order."""

    stations: tuple[str, ...]
    trains: int = 1
    course: np.ndarray | None = None
    """The positions along their way, where it is drawn."""


def infer_sections(
    patterns: Sequence[Pattern],
    lengths: Mapping[Pair, float],
    positions: Mapping[str, Position],
    known: Collection[Pair] = (),
) -> dict[Pair, float]:
    """The length of each section. `lengths` has every hop of `patterns`, and the `known` sections, which all stay."""
    evidence = _Evidence(patterns, positions)
    hops, split = dict(lengths), set(known)
    while True:
        sections = _without_skips(hops, known, evidence)
        passing = {pair: found for pair in sorted(sections.keys() - split) if (found := evidence.dead_in_line(*pair))}
        if not passing:
            return sections
        split.update(passing)
        for (a, b), found in passing.items():
            for (start, one), (end, other) in pairwise([(0.0, a), *found, (1.0, b)]):
                hops.setdefault(pair_of(one, other), (end - start) * sections[a, b])


def _without_skips(hops: Mapping[Pair, float], known: Collection[Pair], evidence: _Evidence) -> dict[Pair, float]:
    graph: _Graph = defaultdict(dict)
    for a, b in known:
        graph[a][b] = graph[b][a] = hops[a, b]
    # Short hops first: whatever a longer one skips is then in the graph already.
    for a, b in sorted(hops.keys() - set(known), key=lambda pair: (hops[pair], pair)):
        way = _shortest_way(graph, a, b)
        if way and evidence.may_pass(a, b, way[1:-1]):
            detour = MOST_DETOUR_WHERE_SERVED if evidence.is_served_between(a, b) else MOST_DETOUR
            if _length(graph, way) <= detour * hops[a, b]:
                continue
        graph[a][b] = graph[b][a] = hops[a, b]
        if way and not any(pair_of(*hop) in known for hop in pairwise(way)):
            _straighten(graph, way, evidence)
    return {(a, b): km for a in sorted(graph) for b, km in sorted(graph[a].items()) if a < b}


class _Evidence:
    """What the trains' calls and courses say about a hop."""

    def __init__(self, patterns: Sequence[Pattern], positions: Mapping[str, Position]) -> None:
        self.positions = positions
        self._points = np.array(list(positions.values()))
        self.patterns_over: dict[Pair, list[Pattern]] = defaultdict(list)
        self._patterns_at: dict[str, set[Pattern]] = defaultdict(set)
        for pattern in patterns:
            for a, b in pairwise(pattern.stations):
                self.patterns_over[pair_of(a, b)].append(pattern)
            for station in pattern.stations:
                self._patterns_at[station].add(pattern)

    def is_served_between(self, a: str, b: str) -> bool:
        return bool((self._patterns_at[a] & self._patterns_at[b]) - set(self.patterns_over[a, b]))

    def may_pass(self, a: str, b: str, stations: Sequence[str]) -> bool:
        """False if every drawn course from a to b misses one of `stations`, as the short side of a triangle does."""
        courses = [pattern.course for pattern in self.patterns_over.get((a, b), ()) if pattern.course is not None]
        # A course that misses its own calls is too rough to tell.
        exact = [course for course in courses if self._touches(course, (a, b))]
        return not exact or any(self._touches(course, stations) for course in exact)

    def dead_in_line(self, a: str, b: str) -> list[tuple[float, str]]:
        """The stations on the straight line from a to b, each with its share of the way."""
        if not {a, b} <= self.positions.keys() or self.positions[a] == self.positions[b]:
            return []
        names, points = list(self.positions), offsets_km(self.positions[a], self._points)
        end = points[names.index(b)]
        km = float(np.linalg.norm(end))
        shares = points @ end / km**2
        aside_km = np.linalg.norm(points - shares[:, None] * end, axis=1)
        is_on = (aside_km <= min(IN_LINE_KM, IN_LINE_SHARE * km)) & (np.abs(shares - 0.5) < 0.5 - IN_LINE_SHARE)
        found = sorted((float(shares[index]), names[index]) for index in np.flatnonzero(is_on))
        return [(share, name) for share, name in found if self._patterns_at[name] and self.may_pass(a, b, [name])]

    def _touches(self, course: np.ndarray, stations: Sequence[str]) -> bool:
        placed = (self.positions[station] for station in stations if station in self.positions)
        return all(km_from_course(position, course) <= BESIDE_COURSE_KM for position in placed)


def _straighten(graph: _Graph, ring: list[str], evidence: _Evidence) -> None:
    """Make one line of a thin ring. Trains that skip different stations leave one: A-B-D beside A-C-D."""
    positions = evidence.positions
    if not all(station in positions for station in ring):
        return

    def apart(a: str, b: str) -> float:
        return km_between(positions[a], positions[b])

    end, _ = max(((a, b) for a in ring for b in ring), key=lambda pair: apart(*pair))
    line = sorted(ring, key=lambda station: apart(end, station))
    hops = [pair_of(*hop) for hop in pairwise([*ring, ring[0]])]
    if sum(apart(*hop) for hop in pairwise(line)) > MOST_ZIGZAG * sum(apart(*hop) for hop in hops) / 2:
        return
    spans = {hop: sorted(map(line.index, hop)) for hop in hops}
    skipped = {hop: line[first + 1 : last] for hop, (first, last) in spans.items() if last > first + 1}
    if not all(evidence.may_pass(*hop, stations) for hop, stations in skipped.items()):
        return
    for a, b in skipped:
        del graph[a][b], graph[b][a]
    for a, b in pairwise(line):
        graph[a][b] = graph[b][a] = graph[a].get(b, apart(a, b))


def _length(graph: _Graph, way: Sequence[str]) -> float:
    return sum(graph[a][b] for a, b in pairwise(way))


def _shortest_way(graph: _Graph, origin: str, destination: str) -> list[str] | None:
    reached = set()
    frontier = [(0.0, [origin])]
    while frontier:
        km, way = heapq.heappop(frontier)
        if way[-1] == destination:
            return way
        if way[-1] not in reached:
            reached.add(way[-1])
            for station, length in graph[way[-1]].items():
                if station not in reached:
                    heapq.heappush(frontier, (km + length, [*way, station]))
    return None


def full_ways(patterns: Sequence[Pattern], sections: Mapping[Pair, float]) -> list[Pattern]:
    """The patterns with the stations that they skip."""
    graph: _Graph = defaultdict(dict)
    for (a, b), km in sections.items():
        graph[a][b] = graph[b][a] = km
    hops = {hop for pattern in patterns for hop in pairwise(pattern.stations)}
    ways = {(a, b): [a, b] if b in graph[a] else _shortest_way(graph, a, b) or [a, b] for a, b in hops}
    return [
        Pattern((p.stations[0], *(station for hop in pairwise(p.stations) for station in ways[hop][1:])), p.trains)
        for p in patterns
    ]
