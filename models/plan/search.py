"""The fast method: bound by prices, dive to whole trains, then plan parts of the day again while that helps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.plan.clock import Clock
from models.plan.neighbourhoods import Neighbourhoods
from models.plan.problem import Problem
from models.plan.relaxation import Point, Relaxation
from models.plan.selection import Selection, rows_that_can_bind, without_repeats
from models.plan.whole_seats import Plan, whole_seats

_NO_SERVICES = np.zeros(0, int)
_STEPS = 100
_MOST_RESTARTS = 40
_PATIENCE = 20
_DECIDED = 0.95
_LEFT_OPEN, _LEFT_OPEN_IN_PARTS = 0.75, 0.6
"""The share of the undecided services that a step of a dive leaves for later."""
_PROFIT_PULL = 5
"""In rounding, the profit of a full train counts as much as this many whole shares."""
_ROUNDING_S = 2
_SEATING_S = 10
"""Seating may take this long whatever the clock says, so that plans are compared on equal terms."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """A choice with fractional seats."""

    choice: np.ndarray
    value: float
    point: Point


class Search:
    def __init__(self, problem: Problem, seed: int = 1) -> None:
        self.problem = problem
        rows = without_repeats(rows_that_can_bind(problem))
        self.relaxation, self.selection = Relaxation(problem, rows), Selection(problem, rows)
        self.bound = np.inf
        """No plan has a higher objective."""
        self.profit = problem.weights
        """Each column's profit at the prices that gave the bound."""
        self.seating_s = 0.0
        """How long `plan_of` last took."""
        self._random = np.random.default_rng(seed)
        self._plans: dict[bytes, Plan] = {}
        self._root = self.relaxation.point.copy()

    def plan_of(self, choice: np.ndarray, clock: Clock) -> Plan:
        """The choice with whole seats."""
        if choice.tobytes() not in self._plans:
            relaxation = self.relaxation
            relaxation.allow(choice, _NO_SERVICES)
            relaxation.run(_STEPS)  # the first call compiles, and so is not timed
            seating = Clock(max(clock.left_s, _SEATING_S))
            for _ in range(2):
                relaxation.run(2 * _STEPS)
            guess = relaxation.point.riders[relaxation.rides].astype(float)
            plan = whole_seats(self.problem, choice, relaxation.rides, guess, relaxation.promising(), seating.left_s)
            self._plans[choice.tobytes()], self.seating_s = plan, seating.elapsed_s
        return self._plans[choice.tobytes()]

    def nearest_allowed(self, choice: np.ndarray, clock: Clock) -> np.ndarray | None:
        """`choice` if it meets the limits, else one that does with few differences and few trains left out."""
        problem = self.problem
        if problem.allows(choice):
            return choice
        likeness = np.zeros(len(problem.weights))
        likeness[: len(problem.candidates)] = [0.5 * train.runs for train in problem.candidates]
        likeness[choice] = 1
        seconds = max(clock.left_s, _ROUNDING_S)
        return self.selection.best_choice(likeness, problem.open_services, choice, seconds, slack=0.4)

    def find_bound(self, clock: Clock, precision: float) -> None:
        """Improve the prices until the bound is within `precision` of the best that prices can give."""
        problem, relaxation = self.problem, self.relaxation
        relaxation.allow(problem.published, problem.open_services)
        estimate, best_constant = np.inf, np.inf
        for restart in range(1, _MOST_RESTARTS + 1):
            epoch = clock.part()
            relaxation.run(min(restart * _STEPS // 2, 4 * _STEPS))
            constant, profit = relaxation.profits()
            bound = constant + self.selection.best_shares(profit, problem.open_services, problem.published)
            earlier, estimate = estimate, relaxation.estimate()
            has_settled = max(bound - estimate, abs(earlier - estimate), self.bound - bound) <= precision
            if bound < self.bound:
                self.bound, self.profit, best_constant = bound, profit, constant
            if has_settled or (restart > 1 and clock.left_s < 1.5 * epoch.elapsed_s):
                break
        if len(problem.open_services) and not clock.is_up:
            whole = self.selection.whole_bound(self.profit, min(clock.left_s, _ROUNDING_S), precision / 10)
            self.bound = min(self.bound, best_constant + whole)
        self._root = relaxation.point.copy()

    def improve(self, start: Plan, clock: Clock, enough: float, noise: float) -> np.ndarray:
        """The best choice found from `start`. Stops at the value `enough`, or when gains stay under `noise`."""
        problem, relaxation = self.problem, self.relaxation
        relaxation.point = self._root.copy()
        best = self._settled(self._dive(start.choice, problem.open_services, clock))
        if best.value < start.objective:
            best = self._settled(start.choice)
        neighbourhoods, failures = Neighbourhoods(problem, self.selection.rows, self._random), 0
        while best.value < enough and failures < _PATIENCE and not clock.is_up:
            free, barred = neighbourhoods.draw(best.choice, self._root.share)
            relaxation.point = self._reopened(best.point, free)
            choice = self._dive(best.choice, free, clock, best.value + noise, barred)
            failures += 1
            if (choice != best.choice).any() and (trial := self._settled(choice)).value > best.value + noise:
                best, failures = trial, 0
        return best.choice

    def improve_within(self, start: np.ndarray, free: np.ndarray, clock: Clock) -> np.ndarray:
        """A choice at least as good as `start`, which differs from it only in the `free` services."""
        if clock.is_up:
            return start
        trials = [self._settled(self._dive(start, free, clock)), self._settled(start)]
        return max(trials, key=lambda trial: trial.value).choice

    def with_weights(self, start: np.ndarray, weights: np.ndarray, clock: Clock) -> np.ndarray:
        """A good choice when the columns have other weights."""
        relaxation = self.relaxation
        relaxation.weights, relaxation.point = weights, self._root.copy()
        relaxation.allow(start, self.problem.open_services)
        relaxation.run(2 * _STEPS)
        choice = self._dive(start, self.problem.open_services, clock)
        relaxation.weights = self.problem.weights
        return choice

    def _settled(self, choice: np.ndarray) -> _Trial:
        relaxation = self.relaxation
        relaxation.allow(choice, _NO_SERVICES)
        for _ in range(3):
            relaxation.run(_STEPS)
        return _Trial(choice, relaxation.estimate(), relaxation.point.copy())

    def _dive(
        self,
        start: np.ndarray,
        free: np.ndarray,
        clock: Clock,
        to_beat: float | None = None,
        barred: Sequence[int] = (),
    ) -> np.ndarray:
        """Settle the `free` services a few at a time, the clearest first, always keeping an allowed choice at hand.

        With `to_beat`, the rounding is shaken, and the dive gives up as soon as it falls below that value.
        """
        relaxation, choice = self.relaxation, start
        while len(free):
            step = clock.part()
            relaxation.allow(choice, free, barred)
            for _ in range(2):
                relaxation.run(_STEPS)
            if to_beat is not None and relaxation.estimate() < to_beat:
                return start
            share = relaxation.point.share.copy()
            share[len(self.problem.candidates) :] = 0
            liking = share if to_beat is None else share * self._random.uniform(0.7, 1.3, len(share))
            # Among variants with no share, profit tells a small loss from a large one.
            liking = liking + _PROFIT_PULL * relaxation.profits()[1] / relaxation.train_worth
            seconds = min(clock.left_s / 4, _ROUNDING_S)
            slack = 0.01 * np.count_nonzero((share > 1 - _DECIDED) & (share < _DECIDED))
            rounded = self.selection.best_choice(liking, free, choice, seconds, slack, barred)
            if rounded is None:
                return choice
            choice = rounded
            undecided = free[np.argsort(share[choice[free]], kind="stable")]
            undecided = undecided[share[choice[undecided]] < _DECIDED]
            # Dive more steeply when few steps fit in the time left.
            steps_left = max(clock.left_s / max(step.elapsed_s, 1e-3) - 1, 0)
            left_open = min(_LEFT_OPEN if to_beat is None else _LEFT_OPEN_IN_PARTS, steps_left / (steps_left + 2))
            free = undecided[: int(len(undecided) * left_open)]
        return choice

    def _reopened(self, point: Point, free: np.ndarray) -> Point:
        """`point` with the `free` services undecided, as they were in the relaxation of the whole."""
        point, root, market = point.copy(), self._root, self.problem.market
        for service in free:
            first, last = self.problem.first_variant[service : service + 2]
            rides, stops = (slice(at[first], at[last]) for at in (market.first_ride, market.first_stop))
            point.share[first:last], point.riders[rides] = root.share[first:last], root.riders[rides]
            point.leg_price[stops] = root.leg_price[stops]
        return point
