"""The growth program, by Mehrotra's interior-point method.

    minimise Σ W·(short + over) + ε/2·Σ p·(u − 1)²   where   A·(p·u) + short − over = F,   low ≤ u ≤ high

p is a variable's prior trips and u its growth beyond the prior. Below some ε the solution is exactly the optimum of
the linear program that lies nearest the prior, and a dual bound shows whether ε was small enough. Each step solves one
equation for each target, however many cells there are.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from models.demand.targets import TargetMatrix

_PULLS = (1e-6, 1e-8, 1e-10)
"""The values of ε to try, against a least weight of 1."""
_GAP = 1e-6
_MOST_STEPS = 150


@dataclass(frozen=True, eq=False)
class Program:
    matrix: TargetMatrix
    prior: np.ndarray
    low: np.ndarray
    high: np.ndarray
    totals: np.ndarray
    weights: np.ndarray

    def objective(self, growth: np.ndarray) -> float:
        return float(self.weights @ np.abs(self.matrix.totals(self.prior * growth) - self.totals))

    def bound(self, duals: np.ndarray, objective: float) -> float:
        """What no growth can beat, whatever the duals."""
        duals = np.clip(duals, -self.weights, self.weights)
        prices, is_capped = self.matrix.prices(duals), np.isfinite(self.high)
        best = np.where(is_capped & (prices > 0), self.high, self.low)
        # In an optimum, the variables without a cap hold no more trips than the targets and their misses together.
        most_trips = np.abs(self.totals).sum() + objective / self.weights.min()
        uncapped = prices[~is_capped].max(initial=0) * most_trips
        return max(float(duals @ self.totals - (prices * self.prior) @ best - uncapped), 0)


def solve(program: Program, deadline: float) -> tuple[np.ndarray, float, bool]:
    """Each variable's growth, a bound on the objective, and whether the two meet. `deadline` is a `perf_counter`."""
    growth, objective, bound = np.ones(len(program.prior)), np.inf, 0.0
    scale = program.weights.min() * (np.abs(program.totals).sum() + 1)
    for pull in _PULLS:
        path = _Path(program, pull)
        path.follow(deadline)
        found = np.clip(path.growth, program.low, program.high)
        if (value := program.objective(found)) < objective - 1e-9 * scale:
            growth, objective = found, value
        bound = max(bound, program.bound(path.linear_duals(), objective))
        is_optimal = objective - bound <= _GAP * (objective + scale)
        if is_optimal or time.perf_counter() > deadline:
            break
    return growth, min(bound, objective), bool(is_optimal)


class _Path:
    """The iterate. Its variables are the growths, then the shortfalls, then the excesses, each with a size in trips."""

    def __init__(self, program: Program, pull: float) -> None:
        self.program, self.count = program, len(program.prior)
        weights, low, high = program.weights / program.weights.min(), program.low, program.high
        self.capped = np.flatnonzero(np.isfinite(high))
        self.span = (high - low)[self.capped]
        self.reach = np.maximum(np.abs(program.totals), program.matrix.totals(program.prior)) + 1
        self.size = np.concatenate([program.prior, self.reach, self.reach])
        self.curvature = np.concatenate([np.full(self.count, pull), np.zeros(2 * len(weights))])
        self.cost = np.concatenate([pull * (low - 1), weights, weights])
        self.wanted = program.totals - program.matrix.totals(program.prior * low)
        self.pull = pull
        # `above` is the distance above the lower limit, and `below` that below the cap. Each has its dual.
        self.above = np.concatenate([1 - low, np.ones(2 * len(weights))])
        self.below = self.span - self.above[self.capped]
        self.above_dual, self.below_dual = weights.max() / self.above, weights.max() / self.below
        self.duals = np.zeros(len(weights))

    @property
    def growth(self) -> np.ndarray:
        return self.program.low + self.above[: self.count]

    def follow(self, deadline: float) -> None:
        capped = self.capped
        for _ in range(_MOST_STEPS):
            self._factorise()
            missing = self.wanted - self._totals(self.above)
            above_gap, below_gap = self.above * self.above_dual, self.below * self.below_dual
            gap = self._mean(above_gap, below_gap)
            if (gap < 1e-8 * self.pull and np.abs(missing / self.reach).max() < 1e-7) or gap < 1e-12 * self.pull:
                return
            if time.perf_counter() > deadline:
                return
            slope = self._prices(self.duals) - self.cost - self.curvature * self.above

            move, _ = self._newton(slope, missing)
            above_rate, below_rate = move / self.above, -move[capped] / self.below
            step = _longest_step(above_rate, below_rate, -1 - above_rate, -1 - below_rate)
            above_cross, below_cross = above_rate * (1 + above_rate), below_rate * (1 + below_rate)
            left = 1 - step - step**2 * self._mean(above_gap * above_cross, below_gap * below_cross) / gap
            aim = gap * max(left, 0.01) ** 3
            # A short predictor says little about the curve ahead, so its correction counts for less.
            above_push = (aim + step * above_gap * above_cross) / self.above
            below_push = (aim + step * below_gap * below_cross) / self.below
            slope += above_push
            slope[capped] -= below_push

            move, dual_move = self._newton(slope, missing)
            above_rate, below_rate = move / self.above, -move[capped] / self.below
            above_dual_rate = above_push / self.above_dual - 1 - above_rate
            below_dual_rate = below_push / self.below_dual - 1 - below_rate
            step = 0.99 * _longest_step(above_rate, below_rate, above_dual_rate, below_dual_rate)
            self.above *= 1 + step * above_rate
            self.below *= 1 + step * below_rate
            self.above_dual *= 1 + step * above_dual_rate
            self.below_dual *= 1 + step * below_dual_rate
            self.duals += step * dual_move

    def linear_duals(self) -> np.ndarray:
        """The duals with the pull to the prior taken away. They are linear in ε, so one more solve finds them."""
        slope = np.zeros(len(self.size))
        slope[: self.count] = self.pull * (self.growth - 1)
        return (self.duals + self._newton(slope, np.zeros(len(self.duals)))[1]) * self.program.weights.min()

    def _mean(self, above: np.ndarray, below: np.ndarray) -> float:
        return float((self.size @ above + self.size[self.capped] @ below) / self.size.sum())

    def _totals(self, values: np.ndarray) -> np.ndarray:
        trips = self.size * values
        short, over = np.split(trips[self.count :], 2)
        return self.program.matrix.totals(trips[: self.count]) + short - over

    def _prices(self, duals: np.ndarray) -> np.ndarray:
        return np.concatenate([self.program.matrix.prices(duals), duals, -duals])

    def _factorise(self) -> None:
        stiffness = self.curvature + self.above_dual / self.above
        stiffness[self.capped] += self.below_dual / self.below
        self.give = 1 / stiffness
        trips = self.size * self.give
        normal = self.program.matrix.overlaps(trips[: self.count])
        diagonal = normal.diagonal() + sum(np.split(trips[self.count :], 2))
        # Targets that repeat each other make the equations singular.
        for damping in (1e-14, 1e-12, 1e-9, 1e-6, 1.0):
            np.fill_diagonal(normal, diagonal * (1 + damping))
            try:
                self.factor = cho_factor(normal, lower=True, check_finite=False)
                return
            except LinAlgError:
                continue

    def _newton(self, slope: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        dual_move = cho_solve(self.factor, missing - self._totals(self.give * slope), check_finite=False)
        return self.give * (slope + self._prices(dual_move)), dual_move


def _longest_step(*rates: np.ndarray) -> float:
    """The longest step, up to 1, after which everything that changes at these relative rates is still positive."""
    return 1 / max(1.0, *(-float(rate.min(initial=0)) for rate in rates))
