"""The lanes: who is where when, the free windows in between, and which trains come close to which."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from models.conflicts.engine.problem import (
    AT_END,
    AT_START,
    FOLLOW,
    HOLD,
    NEVER,
    NO_LANE,
    Problem,
    inner_kernel,
    kernel,
    record,
)

ENTRY = record("start end train")
WINDOW = record("start_from start_until end_from end_until start_free_until end_free_until")
NEIGHBOUR = record("train slack")


class Lanes(NamedTuple):
    """Each lane's entries are sorted by start, and so by end: no train passes another within a lane."""

    entries: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    neighbours: np.ndarray
    """What `find_neighbours` last found."""
    neighbour_rows: np.ndarray

    @classmethod
    def empty(cls, problem: Problem) -> Lanes:
        starts, trains = problem.lane_starts, len(problem.trains)
        return cls(
            np.zeros(starts[-1], ENTRY), starts, starts.copy(), np.zeros(trains, NEIGHBOUR), np.zeros(trains, int)
        )


@inner_kernel
def _first_ending_after(entries: np.ndarray, first: int, last: int, time: int) -> int:
    size = last - first
    while size > 1:
        half = size >> 1
        first += half if entries[first + half - 1].end <= time else 0
        size -= half
    return first + 1 if size == 1 and entries[first].end <= time else first


@inner_kernel
def _clearances(use: Any, entry: Any) -> tuple[int, int, int, int]:
    """The latest start and end that go ahead of an entry, then the earliest that go behind it."""
    if use.mode == HOLD:
        return NEVER, entry.start - use.ahead, entry.end + use.behind, -NEVER
    if use.mode == FOLLOW:
        return entry.start - use.ahead, entry.end - use.behind, entry.start + use.ahead, entry.end + use.behind
    if use.mode == AT_START:
        return entry.start - use.ahead, NEVER, entry.start + use.behind, -NEVER
    return NEVER, entry.start - use.ahead, -NEVER, entry.start + use.behind


@inner_kernel
def set_entries(problem: Problem, lanes: Lanes, train: int, path: np.ndarray, is_present: bool) -> None:
    """Enter a path in the lanes, or strike it out."""
    entries, period = lanes.entries, problem.period
    for visit in path:
        operation = problem.operations[visit.operation]
        for use in problem.uses[operation.first_use : operation.last_use]:
            lane = use.enters
            if lane == NO_LANE:
                continue
            start = visit.end if use.mode == AT_END else visit.start
            end = start if use.mode == AT_START else visit.end + (use.ahead if use.mode == HOLD else 0)
            while period and end - period >= problem.opens:
                start, end = start - period, end - period
            while True:
                first, last = lanes.starts[lane], lanes.ends[lane]
                row = _first_ending_after(entries, first, last, start - 1)
                while row < last and entries[row].train != train and entries[row].end <= end:
                    row += 1
                is_there = row < last and entries[row].train == train and entries[row].start <= end
                if is_present and is_there:
                    # Successive operations that hold one resource share an entry.
                    entries[row].end = max(entries[row].end, end)
                elif is_present:
                    for moved in range(last, row, -1):
                        entries[moved] = entries[moved - 1]
                    entries[row].start, entries[row].end, entries[row].train = start, end, train
                    lanes.ends[lane] += 1
                elif is_there:
                    for moved in range(row, last - 1):
                        entries[moved] = entries[moved + 1]
                    lanes.ends[lane] -= 1
                start, end = start + period, end + period
                if not period or start > problem.closes:
                    break


@inner_kernel
def split_windows(
    use: Any,
    entries: np.ndarray,
    first: int,
    last: int,
    windows: np.ndarray,
    first_window: int,
    last_window: int,
    duration: int,
    train: int,
    gives: np.ndarray,
    give: int,
) -> int:
    """Append the parts of some windows that keep clear of a lane's entries, and return where they end.

    A train with `gives[train]` set may be pushed later by `give`. Up to a window's `free_until`, no train is pushed.
    """
    count, reach = last_window, max(use.ahead, use.behind)
    for source in range(first_window, last_window):
        start_from, start_until = windows[source].start_from, windows[source].start_until
        end_from, end_until = windows[source].end_from, windows[source].end_until
        row = _first_ending_after(entries, first, last, start_from - reach)
        while count < len(windows) and start_from <= start_until and max(start_from + duration, end_from) <= end_until:
            if row < last and entries[row].train == train:
                row += 1
                continue
            start_by, end_by, start_after, end_after, allowed = NEVER, NEVER, -NEVER, -NEVER, 0
            if row < last:
                start_by, end_by, start_after, end_after = _clearances(use, entries[row])
                allowed = give * gives[entries[row].train]
            start_limit, end_limit = min(start_by + allowed, start_until), min(end_by + allowed, end_until)
            if start_from <= start_limit and max(start_from + duration, end_from) <= end_limit:
                window = windows[count]
                window.start_from, window.start_until = start_from, start_limit
                window.end_from, window.end_until = end_from, end_limit
                window.start_free_until = min(start_by, windows[source].start_free_until)
                window.end_free_until = min(end_by, windows[source].end_free_until)
                count += 1
                if start_by >= start_until and end_by >= end_until:
                    break
            start_from, end_from = max(start_from, start_after), max(end_from, end_after)
            row += 1
    return count


@kernel
def find_neighbours(problem: Problem, lanes: Lanes, train: int, path: np.ndarray, within: int) -> int:
    """List the trains that a path clears by less than `within`, and count them. Negative slack is a conflict."""
    entries, neighbours, rows, count = lanes.entries, lanes.neighbours, lanes.neighbour_rows, 0
    for visit in path:
        operation = problem.operations[visit.operation]
        for use in problem.uses[operation.first_use : operation.last_use]:
            if use.avoids == NO_LANE:
                continue
            reach, last = max(use.ahead, use.behind) + within, lanes.ends[use.avoids]
            row = _first_ending_after(entries, lanes.starts[use.avoids], last, visit.start - reach)
            while row < last and entries[row].start < visit.end + reach:
                other = entries[row].train
                start_by, end_by, start_after, end_after = _clearances(use, entries[row])
                ahead = min(start_by - visit.start, end_by - visit.end)
                slack = max(ahead, min(visit.start - start_after, visit.end - end_after))
                row += 1
                if other == train or slack >= within:
                    continue
                if rows[other] < count and neighbours[rows[other]].train == other:
                    neighbours[rows[other]].slack = min(neighbours[rows[other]].slack, slack)
                else:
                    rows[other], neighbours[count].train, neighbours[count].slack = count, other, slack
                    count += 1
    return count
