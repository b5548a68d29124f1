"""The growth program, by Mehrotra's interior-point method.

    minimise Σ W·(short + over) + ε/2·Σ p·(u − 1)²   where   A·(p·u) + short − over = F,   low ≤ u ≤ high

p is a variable's prior trips and u its growth beyond the prior. Below some ε the solution is exactly the optimum of
the linear program that lies nearest the prior, and a dual bound shows whether ε was small enough. Each step solves one
equation for each target, however many cells there are.
"""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from threadpoolctl import threadpool_limits

from models.demand.targets import TargetMatrix

_PULLS = (1e-6, 1e-8, 1e-10)
"""The values of ε to try, against a least weight of 1."""
_GAP = 1e-6
_MOST_STEPS = 150
_VARIABLES_FOR_ONE_IGNORED = 25_000
"""In a large program a few variables always stand in the way, so the first attempt steps past them."""
_CAREFUL_FROM = 0.1
"""At a gap of this times ε it stops doing so, as the harm could no longer be made up for."""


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
        path = _Path(program, pull, is_bold=pull == _PULLS[0])
        # NumPy's and SciPy's BLAS each keep threads spinning, which costs more than they give at this size.
        with threadpool_limits(1, user_api="blas"):
            path.follow(deadline)
        found = np.clip(path.growth, program.low, program.high)
        if (value := program.objective(found)) < objective - 1e-9 * scale:
            growth, objective = found, value
        bound = max(bound, program.bound(path.linear_duals(), objective))
        is_optimal = objective - bound <= _GAP * (objective + scale)
        if is_optimal or time.perf_counter() > deadline:
            break
    return growth, min(bound, objective), bool(is_optimal)


class _Point(NamedTuple):
    """One entry a variable: the growths, then the shortfalls, then the excesses."""

    size: np.ndarray
    """The trips that one unit of it stands for."""
    cost: np.ndarray
    curvature: np.ndarray
    centring: np.ndarray
    """How far from its limits it is kept, against the others. Small variables would otherwise block every step."""
    above: np.ndarray
    below: np.ndarray
    """The distances above the lower limit and below the cap. Without a cap, `below_dual` is 0."""
    above_dual: np.ndarray
    below_dual: np.ndarray
    price: np.ndarray
    """The sum of the duals of its targets."""


class _Step(NamedTuple):
    give: np.ndarray
    """How far the variable moves for a unit of slope."""
    slope: np.ndarray
    push: np.ndarray
    """The products of distance and dual to aim for, at the lower limit and at the cap."""
    rates: np.ndarray
    """The relative change of `above`, `below` and their duals in a full step."""
    fall: np.ndarray
    """The steepest relative fall among the four."""


class _Path:
    def __init__(self, program: Program, pull: float, is_bold: bool) -> None:
        self.program, self.pull, self.count = program, pull, len(program.prior)
        weights, low, high = program.weights / program.weights.min(), program.low, program.high
        self.reach = np.maximum(np.abs(program.totals), program.matrix.totals(program.prior)) + 1
        self.wanted = program.totals - program.matrix.totals(program.prior * low)
        self.duals = np.zeros(len(weights))
        size, slack = np.concatenate([program.prior, self.reach, self.reach]), np.ones(2 * len(weights))
        centring = size**-0.5 * size.sum() / (size**0.5).sum()
        above, below = np.append(1 - low, slack), np.append(high - 1, slack * np.inf)
        self.point = _Point(
            size,
            np.concatenate([pull * (low - 1), weights, weights]),
            np.append(np.full(self.count, pull), 0 * slack),
            centring,
            above,
            np.where(np.isfinite(below), below, 1),
            weights.max() * centring / above,
            weights.max() * centring / below,
            np.zeros(len(size)),
        )
        self.step = _Step(*(np.zeros((*rows, len(size))) for rows in ((), (), (2,), (4,), ())))
        self.ignored = len(size) // _VARIABLES_FOR_ONE_IGNORED if is_bold else 0

    @property
    def growth(self) -> np.ndarray:
        return self.program.low + self.point.above[: self.count]

    def follow(self, deadline: float) -> None:
        point, step, trips = self.point, self.step, self.point.size.sum()
        for _ in range(_MOST_STEPS):
            gap = _prepare(point, step) / trips
            self._factorise()
            if gap < 1e-12 * self.pull or time.perf_counter() > deadline:
                return
            if gap < 1e-7 * self.pull and np.abs((self.wanted - self._totals(point.above)) / self.reach).max() < 1e-7:
                return
            if gap < _CAREFUL_FROM * self.pull:
                self.ignored = 0
            _, _, length, bend = self._direction()
            left = 1 - length + length**2 * bend / trips / gap
            # Without the upper limit, steps can circle at one gap.
            _correct(point, step, gap * min(max(left, 0.01) ** 3, 0.3), length)
            dual_move, price_move, length, _ = self._direction()
            _advance(point, step, price_move, 0.99 * length)
            self.duals += 0.99 * length * dual_move

    def linear_duals(self) -> np.ndarray:
        """The duals with the pull to the prior taken away. They are linear in ε, so one more solve finds them."""
        slope = np.zeros(len(self.point.size))
        slope[: self.count] = self.pull * (self.growth - 1)
        change = cho_solve(self.factor, -self._totals(self.step.give * slope), check_finite=False)
        return (self.duals + change) * self.program.weights.min()

    def _totals(self, values: np.ndarray) -> np.ndarray:
        trips = self.point.size * values
        short, over = np.split(trips[self.count :], 2)
        return self.program.matrix.totals(trips[: self.count]) + short - over

    def _factorise(self) -> None:
        trips = self.point.size * self.step.give
        normal = self.program.matrix.overlaps(trips[: self.count])
        diagonal = normal.diagonal() + sum(np.split(trips[self.count :], 2))
        # Targets that repeat each other make the equations singular.
        for damping in (1e-14, 1e-12, 1e-9, 1e-6, 1.0):
            np.fill_diagonal(normal, diagonal * (1 + damping))
            with suppress(LinAlgError):
                self.factor = cho_factor(normal.T, check_finite=False)
                return

    def _direction(self) -> tuple[np.ndarray, np.ndarray, float, float]:
        """Newton's move of the duals and the prices, how far it can be followed, and its second-order term."""
        point, step = self.point, self.step
        missing = self.wanted - self._totals(point.above + step.give * step.slope)
        dual_move = cho_solve(self.factor, missing, check_finite=False)
        price_move = np.concatenate([self.program.matrix.prices(dual_move), dual_move, -dual_move])
        bend = _rates(point, step, price_move)
        blocking = step.fall[step.fall > 1]
        fall = np.partition(blocking, -1 - self.ignored)[-1 - self.ignored] if len(blocking) > self.ignored else 1
        return dual_move, price_move, 1 / fall, bend


@njit(cache=True, error_model="numpy")
def _prepare(point: _Point, step: _Step) -> float:
    """Set up the predictor, which aims straight at the optimum. Returns the duality gap."""
    gap = 0.0
    for k in range(len(point.size)):
        above, below, above_dual, below_dual = point.above[k], point.below[k], point.above_dual[k], point.below_dual[k]
        step.give[k] = 1 / (point.curvature[k] + above_dual / above + below_dual / below)
        step.slope[k] = point.price[k] - point.cost[k] - point.curvature[k] * above
        step.push[0, k] = step.push[1, k] = 0
        gap += point.size[k] * (above * above_dual + below * below_dual)
    return gap


@njit(cache=True, error_model="numpy")
def _rates(point: _Point, step: _Step, price_move: np.ndarray) -> float:
    bend = 0.0
    for k in range(len(point.size)):
        move = step.give[k] * (step.slope[k] + price_move[k])
        above_gap, below_gap = point.above[k] * point.above_dual[k], point.below[k] * point.below_dual[k]
        above, below, below_dual = move / point.above[k], 0.0, 0.0
        above_dual = step.push[0, k] / above_gap - 1 - above
        if below_gap > 0:
            below = -move / point.below[k]
            below_dual = step.push[1, k] / below_gap - 1 - below
        step.rates[0, k], step.rates[1, k], step.rates[2, k], step.rates[3, k] = above, below, above_dual, below_dual
        step.fall[k] = -min(min(above, below), min(above_dual, below_dual))
        bend += point.size[k] * (above_gap * above * above_dual + below_gap * below * below_dual)
    return bend


@njit(cache=True, error_model="numpy")
def _correct(point: _Point, step: _Step, aim: float, length: float) -> None:
    """Aim at a smaller gap, allowing for the curve ahead. A short predictor says little of that, and counts less."""
    for k in range(len(point.size)):
        centre = aim * point.centring[k]
        step.push[0, k] = centre - length * point.above[k] * point.above_dual[k] * step.rates[0, k] * step.rates[2, k]
        if point.below_dual[k] > 0:
            bend = point.below[k] * point.below_dual[k] * step.rates[1, k] * step.rates[3, k]
            step.push[1, k] = centre - length * bend
        step.slope[k] += step.push[0, k] / point.above[k] - step.push[1, k] / point.below[k]


@njit(cache=True, error_model="numpy")
def _advance(point: _Point, step: _Step, price_move: np.ndarray, length: float) -> None:
    """Take the step. An ignored variable that would cross its limit stops short, and later steps make up for it."""
    for k in range(len(point.size)):
        above = point.above[k] * max(1 + length * step.rates[0, k], 0.01)
        if point.below_dual[k] > 0:
            below = point.below[k] * max(1 + length * step.rates[1, k], 0.01)
            shrink = (point.above[k] + point.below[k]) / (above + below)
            above, point.below[k] = above * shrink, below * shrink
        point.above[k] = above
        point.above_dual[k] *= max(1 + length * step.rates[2, k], 0.01)
        point.below_dual[k] *= max(1 + length * step.rates[3, k], 0.01)
        point.price[k] += length * price_move[k]
