"""Trains that the plan may add: copies of typical published ones, one an hour, in the clearest slot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from models.plan.candidate import Candidate
from models.plan.running_times import RunningTimes

_SLOTS_S = np.arange(0, 3600, 120)


def extra_trains(
    stock: Mapping[str, Any], patterns: Sequence[Candidate], times: RunningTimes, routes: int
) -> Iterator[Candidate]:
    """Extra trains of one type, on the routes that `patterns` of its class (or, failing that, of any) work most."""
    workable = [train for train in patterns if times.can_work(stock, train)]
    alike = [train for train in workable if train.train["train_class"] == stock["train_class"]]
    entries: dict[tuple[str, str], list[int]] = defaultdict(list)
    for train in times.published:
        for section, entry_s in zip(pairwise(train.stations), train.departure_s.tolist(), strict=False):
            entries[section].append(entry_s)
    for route in _busiest_routes(alike, routes) or _busiest_routes(workable, routes):
        typical = sorted(route, key=lambda train: train.hours)[(len(route) - 1) // 2]
        pattern = times.with_stock(typical, stock)
        # The hours in which any of the patterns start and end are the hours of service.
        last_start_s = max(train.end_s for train in patterns) - (pattern.end_s - pattern.start_s)
        for hour in range(min(train.start_s for train in patterns) // 3600, min(last_start_s // 3600, 23) + 1):
            yield pattern.leaving_at(_clearest_start_s(pattern, hour, entries, times.network.rules.following_s))


def _busiest_routes(trains: Sequence[Candidate], routes: int) -> list[list[Candidate]]:
    """The trains of each direction of the routes with most train-km. A set must be able to come back."""
    by_ends = defaultdict(list)
    for train in trains:
        by_ends[train.stations[0], train.stations[-1]].append(train)
    both_ways = [(by_ends[a, b], by_ends[b, a]) for a, b in by_ends if a < b and (b, a) in by_ends]
    both_ways.sort(key=lambda ways: -sum(train.km[-1] for way in ways for train in way))
    return [way for ways in both_ways[:routes] for way in ways]


def _clearest_start_s(
    pattern: Candidate, hour: int, entries: Mapping[tuple[str, str], list[int]], headway_s: int
) -> int:
    starts_s = 3600 * hour + _SLOTS_S
    too_close = np.zeros(len(starts_s), int)
    for section, after_s in zip(pairwise(pattern.stations), pattern.departure_s - pattern.start_s, strict=False):
        too_close += (np.abs(np.subtract.outer(starts_s + after_s, entries[section])) < headway_s).sum(axis=1)
    return int(starts_s[too_close.argmin()])
