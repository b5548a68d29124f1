"""The side of a station, A or B, at which each of its sections ends."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from models.topology.geometry import Position, offsets_km
from models.topology.sections import Pair, Pattern, pair_of


def infer_sides(
    sections: Collection[Pair], ways: Sequence[Pattern], positions: Mapping[str, Position]
) -> dict[tuple[str, str], str]:
    """The side of each station that faces each neighbour, by (station, neighbour). `ways` skip no station.

    Trains run through from one side to the other, and along a line each side B faces the next side A.
    """
    neighbours: dict[str, list[str]] = defaultdict(list)
    for a, b in sorted(sections):
        neighbours[a].append(b)
        neighbours[b].append(a)
    through: dict[str, Counter[Pair]] = defaultdict(Counter)
    for way in ways:
        for before, station, after in zip(way.stations, way.stations[1:], way.stations[2:], strict=False):
            through[station][pair_of(before, after)] += way.trains
    halves = {station: _halves(station, around, through[station], positions) for station, around in neighbours.items()}

    # The half that is side B. The busiest way of each separate network runs forward.
    side_b: dict[str, bool] = {}
    busiest = sorted(ways, key=lambda way: (-way.trains * len(way.stations), way.stations))
    for start, towards in (*(hop for way in busiest for hop in pairwise(way.stations)), *sorted(sections)):
        if start in side_b:
            continue
        side_b[start] = halves[start][towards]
        waiting = deque([start])
        while waiting:
            station = waiting.popleft()
            for other in neighbours[station]:
                if other not in side_b:
                    leaves_by_b = halves[station][other] == side_b[station]
                    side_b[other] = halves[other][station] != leaves_by_b
                    waiting.append(other)
    return {(s, other): "B" if half == side_b[s] else "A" for s in halves for other, half in halves[s].items()}


def _halves(
    station: str, around: list[str], through: Counter[Pair], positions: Mapping[str, Position]
) -> dict[str, bool]:
    """Split the neighbours in two: apart go those that most trains run between, then those most nearly opposite."""
    group = {neighbour: neighbour for neighbour in around}
    half = dict.fromkeys(around, False)
    cosines = {pair_of(a, b): _cosine(station, a, b, positions) for a, b in combinations(around, 2)}
    for a, b in sorted(cosines, key=lambda pair: (-through[pair], cosines[pair], pair)):
        if group[a] != group[b]:
            joining, flip = group[b], half[a] == half[b]
            for neighbour in around:
                if group[neighbour] == joining:
                    group[neighbour], half[neighbour] = group[a], half[neighbour] != flip
    return half


def _cosine(station: str, a: str, b: str, positions: Mapping[str, Position]) -> float:
    if not {station, a, b} <= positions.keys():
        return 0.0
    to_a, to_b = offsets_km(positions[station], np.array([positions[a], positions[b]]))
    return float(to_a @ to_b / max(float(np.linalg.norm(to_a) * np.linalg.norm(to_b)), 1e-12))
