"""The best times for the paths and order that a schedule has. Trains that block each other can then move together.

With the order fixed, the cost is convex and every constraint bounds a difference of two times. So a schedule is the
best of its order once no set of events gains by moving one unit earlier or later, and each such set is a closure.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from models.conflicts.engine.closure import best_closure
from models.conflicts.engine.problem import (
    AT_END,
    AT_START,
    FOLLOW,
    HOLD,
    NO_LANE,
    Problem,
    Schedule,
    kernel,
    ranges,
    visit_trains,
    visits_in_use,
)

_WORTHWHILE = 1e-4
_MOST_PASSES = 2_000
_Gaps = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Earlier events, later events, and the least time between them."""


class Timing:
    """A schedule's events and the least gaps between them.

    For problems without step costs, whose trains' last operations use no lane.
    """

    def __init__(self, problem: Problem, schedule: Schedule, solved: Problem | None = None) -> None:
        """The schedule may be one for `solved`: the same problem with shorter headways."""
        self._problem, self._schedule = problem, schedule
        self._rows = np.flatnonzero(visits_in_use(problem, schedule))
        self._trains, self._times = visit_trains(problem)[self._rows], schedule.visits["start"][self._rows]
        operations = self._operations = problem.operations[schedule.visits["operation"][self._rows]]
        gaps = [*_own_gaps(operations, self._trains), *_lane_gaps(problem, solved or problem, operations, self._times)]
        self._earlier, self._later, self._least = (np.concatenate(column) for column in zip(*gaps, strict=True))
        self._owners, indices = ranges(operations["first_target"], operations["last_target"])
        self._wished, self._early, self._late = (problem.targets[name][indices] for name in ("time", "early", "late"))

    def push_later(self) -> bool:
        """Delay each event by as little as its gaps demand. False if they go round in a circle."""
        order = np.argsort(self._times[self._earlier], kind="stable")
        return _push_later(self._times, self._earlier[order], self._later[order], self._least[order])

    def optimise(self, steps_s: Sequence[int], has_time: Callable[[], bool]) -> None:
        """Shift events earlier and later by each step while that pays, in longer strides if it goes on paying."""
        for step_s, sign in product(steps_s, (-1, 1)):
            stride = 1
            while stride:
                has_paid = self._shift(sign * stride * step_s * self._problem.second) > _WORTHWHILE * step_s
                stride = 0 if not has_time() else stride * 2 if has_paid else stride // 4 or stride // 2

    def _shift(self, shift: int) -> float:
        """Move the set of events that gains most, and return the share of the cost that is saved."""
        costs, moved = self._costs_at(self._times), self._times + shift
        gains = costs - self._costs_at(moved)
        gains[moved < self._operations["earliest"] if shift < 0 else moved > self._operations["latest"]] = -np.inf
        is_tight = self._times[self._later] - self._times[self._earlier] - self._least < abs(shift)
        earlier, later = self._earlier[is_tight], self._later[is_tight]
        chosen = best_closure(gains, later, earlier) if shift < 0 else best_closure(gains, earlier, later)
        self._times += shift * chosen
        return gains[chosen].sum() / max(costs.sum(), 1)

    def _costs_at(self, times: np.ndarray) -> np.ndarray:
        shifts = times[self._owners] - self._wished
        return np.bincount(self._owners, np.where(shifts < 0, -shifts * self._early, shifts * self._late), len(times))

    def schedule(self) -> Schedule:
        """A train that is now later than it may be is left out."""
        result, rows, times, trains = self._schedule.copy(), self._rows, self._times, self._trains
        continues = np.flatnonzero(trains[:-1] == trains[1:])
        result.visits["start"][rows], result.visits["end"][rows[continues]] = times, times[continues + 1]
        result.lengths[trains[times > self._operations["latest"]]] = 0
        costs = np.bincount(trains, self._costs_at(times) + self._operations["cost"], len(result.costs))
        result.costs[:] = np.where(result.lengths > 0, costs, self._problem.trains["cancel_cost"])
        return result


@kernel
def _push_later(times: np.ndarray, earlier: np.ndarray, later: np.ndarray, least: np.ndarray) -> bool:
    for _ in range(_MOST_PASSES):
        is_settled = True
        for gap in range(len(least)):
            if times[later[gap]] < times[earlier[gap]] + least[gap]:
                times[later[gap]], is_settled = times[earlier[gap]] + least[gap], False
        if is_settled:
            return True
    return False


def _own_gaps(operations: np.ndarray, trains: np.ndarray) -> list[_Gaps]:
    events = np.flatnonzero(trains[:-1] == trains[1:])
    starting = np.where(trains[events - 1] == trains[events], operations["starting"][events - 1], 0) * (events > 0)
    durations = operations["duration"][events] + starting + operations["braking"][events + 1]
    is_rigid = operations["is_rigid"][events] > 0
    return [(events, events + 1, durations), (events[is_rigid] + 1, events[is_rigid], -durations[is_rigid])]


def _lane_gaps(problem: Problem, solved: Problem, operations: np.ndarray, times: np.ndarray) -> list[_Gaps]:
    """Each use against the entry just ahead of it in the lane that it avoids. Uses are mutual, so that covers all."""
    events, indices = ranges(operations["first_use"], operations["last_use"])
    uses, wanted = solved.uses[indices], problem.uses[indices]
    begins, ends = events + (uses["mode"] == AT_END), events + (uses["mode"] != AT_START)
    padding = np.where(uses["mode"] == HOLD, uses["ahead"], 0)
    days = 1 + (problem.closes - problem.opens) // problem.period if problem.period else 0
    entering = np.flatnonzero(uses["enters"] != NO_LANE)
    entries = np.tile(entering, 2 * days + 1)
    offsets = np.repeat(np.arange(-days, days + 1) * problem.period, len(entering))
    if not len(entries):
        return []

    entry_ends = times[ends[entries]] + offsets + padding[entries]
    lowest = min(int(entry_ends.min()), int(times.min())) - int(uses["behind"].max())
    width = max(int(entry_ends.max()), int(times.max())) - lowest + 1
    keys = uses["enters"][entries] * width + entry_ends - lowest
    order = np.argsort(keys, kind="stable")
    entries, offsets, keys = entries[order], offsets[order], keys[order]

    # An entry is ahead of a use if it ends `behind` before the use's start, or for FOLLOW before its end.
    anchors = np.where(uses["mode"] == FOLLOW, ends, begins)
    ahead = np.searchsorted(keys, uses["avoids"] * width + times[anchors] - uses["behind"] - lowest, "right") - 1
    found = np.flatnonzero((ahead >= 0) & (uses["enters"][entries[ahead]] == uses["avoids"]))
    other, offset = entries[ahead[found]], offsets[ahead[found]]
    follows = uses["mode"][found] == FOLLOW
    return [
        (
            ends[other],
            anchors[found],
            offset + wanted["ahead"][other] * (uses["mode"][other] == HOLD) + wanted["behind"][found],
        ),
        (begins[other][follows], begins[found][follows], (offset + wanted["ahead"][found])[follows]),
    ]
