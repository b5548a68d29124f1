"""The program with shares of trains allowed, solved by prices.

Each cell of demand and each leg has a price. At any prices the trains come apart: a candidate's profit is what its
seats earn plus what its rides are worth beyond their prices, and the best choice by profit bounds every plan. A
first-order method finds prices that make the bound tight, and shares that show which variants are worth running.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from models.plan.market import runs_from, total
from models.plan.primal_dual import primal_dual_steps
from models.plan.problem import Problem
from models.plan.selection import Rows, column_bounds, one_variant_each

# These only set the speed: the bound is valid at any prices.
_PRICE_PACE = 2.0
"""How much faster prices move than riders and shares."""
_LIMIT_PRICE, _SERVICE_PRICE = 0.04, 0.3
"""The expected size of those rows' prices, as shares of a full train's worth."""
_LEAST_LEG_PRICE = 0.03
"""And the least of a leg's, as a share of a passenger's."""


class Point(NamedTuple):
    riders: np.ndarray
    share: np.ndarray
    cell_price: np.ndarray
    leg_price: np.ndarray
    row_price: np.ndarray

    def copy(self) -> Point:
        return Point(*(values.copy() for values in self))


class Relaxation:
    def __init__(self, problem: Problem, rows: Rows) -> None:
        self.problem, market = problem, problem.market
        self.weights = problem.weights
        pad = len(problem.places)
        self._first_ride, self._first_stop = (
            np.pad(a, (0, pad), "edge") for a in (market.first_ride, market.first_stop)
        )
        self._seats = np.pad(market.seats, (0, pad))
        services = len(problem.open_services)
        self._matrix = sparse.csc_array(sparse.vstack([rows.matrix, one_variant_each(problem)]))
        self._row_most = np.concatenate([rows.most, np.ones(services)])
        self._row_floor = np.concatenate([np.zeros(len(rows.most)), np.full(services, -1e300)])
        self._leg_scale = np.maximum(market.leg_km, 0.1) * market.worth_per_km
        self.train_worth = self._per_train(self._leg_scale)[self._seats > 0].mean() if self._seats.any() else 1.0
        """Of an average train, full all the way."""
        size = np.maximum(abs(self._matrix).max(axis=1).toarray(), 1e-3) if self._matrix.shape[0] else np.zeros(0)
        self._row_scale = self.train_worth * np.where(self._row_floor < 0, _SERVICE_PRICE, _LIMIT_PRICE) / size
        self.point = Point(
            np.zeros(len(market.cell), np.float32),
            problem.columns(problem.published),
            np.zeros(len(market.trips)),
            np.zeros(len(market.leg_km)),
            np.zeros(len(self._row_most)),
        )
        self._ride_step = np.zeros(len(market.cell), np.float32)
        self.allow(problem.published, np.zeros(0, int))

    def allow(self, choice: np.ndarray, free: np.ndarray, barred: Sequence[int] = ()) -> None:
        """Hold every service but those in `free` to `choice`. The columns that may still run are *live*."""
        market = self.problem.market
        self._lower, self._upper = lower, upper = column_bounds(self.problem, choice, free, barred)
        self._live = np.flatnonzero(upper > 0)
        counts = np.diff(self._first_ride)[self._live]
        self._owner = np.repeat(self._live, counts)
        self.rides = runs_from(self._first_ride[self._live], counts)
        self._cell, self._most = market.cell[self.rides].astype(np.intp), market.most[self.rides].astype(float)
        self._board = self._first_stop[self._owner] + market.board[self.rides]
        self._alight = self._first_stop[self._owner] + market.alight[self.rides]
        np.clip(self.point.share, lower, upper, out=self.point.share)
        riders = np.minimum(self.point.riders[self.rides], self._most * self.point.share[self._owner])
        self.point.riders[:] = 0
        self.point.riders[self.rides] = riders

    def _set_step_sizes(self) -> None:
        """Diagonal steps after Pock and Chambolle, with each variable and price measured against its natural size."""
        market, most = self.problem.market, self._most
        moves = (self._lower < self._upper).astype(float)
        leg_scale = (self._leg_scale + self.point.leg_price) / 2 + _LEAST_LEG_PRICE * market.mean_worth
        row_scale = self._row_scale + np.abs(self.point.row_price) * (self._row_floor == 0) / 2
        path = self._along_rides(leg_scale)
        self._ride_step[self.rides] = most / (market.worth[self._cell] + path) / _PRICE_PACE
        terms = abs(self._matrix)
        share_step = 1 / np.maximum(self._per_train(leg_scale) + row_scale @ terms, 1e-9) / _PRICE_PACE
        cell_step = market.worth / np.maximum(np.bincount(self._cell, most, len(market.trips)), 1) * _PRICE_PACE
        on_leg = self._leg_sums(most) + np.repeat(self._seats * moves, np.diff(self._first_stop))
        leg_step = leg_scale / np.maximum(on_leg, 1) * _PRICE_PACE
        reach = terms @ moves
        row_step = np.where(reach > 0, row_scale / np.maximum(reach, 1e-9), 0) * _PRICE_PACE
        self._sizes = (self._ride_step, share_step, cell_step, leg_step, row_step)

    def _leg_sums(self, riders: np.ndarray) -> np.ndarray:
        stops = len(self._leg_scale)
        return np.cumsum(np.bincount(self._board, riders, stops) - np.bincount(self._alight, riders, stops))

    def run(self, steps: int) -> None:
        """Move `point` toward the optimum. Each call is a restart."""
        market, matrix = self.problem.market, self._matrix
        self._set_step_sizes()
        longest = [int(np.diff(first).max()) for first in (self._first_ride, self._first_stop, self._first_stop)]
        stops = (self._first_stop, market.board, market.alight)
        terms = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)
        primal_dual_steps(
            steps,
            self._live,
            (self._first_ride, *stops, market.cell, market.most, self._seats, market.trips, market.worth),
            (*terms, self._row_most, self._row_floor),
            (self.weights, self._lower, self._upper),
            self._sizes,
            tuple(self.point),
            tuple(self.point.copy()),
            tuple(np.zeros(size) for size in (*longest, len(market.trips), len(self._row_most))),
        )

    def _along_rides(self, by_leg: np.ndarray) -> np.ndarray:
        so_far = np.concatenate([[0], np.cumsum(by_leg)])
        return so_far[self._alight] - so_far[self._board]

    def _per_train(self, by_leg: np.ndarray) -> np.ndarray:
        """For all seats on all legs."""
        return self._seats * np.diff(np.concatenate([[0], np.cumsum(by_leg)])[self._first_stop])

    def _gains(self) -> np.ndarray:
        """What each live ride is worth beyond the prices of its cell and its legs."""
        net_worth = self.problem.market.worth - self.point.cell_price
        return net_worth[self._cell] - self._along_rides(self.point.leg_price)

    def promising(self) -> np.ndarray:
        """Which live rides pay their prices, or nearly."""
        return self._gains() > -0.02 * self.problem.market.worth[self._cell]

    def profits(self) -> tuple[float, np.ndarray]:
        """A constant and a profit for each live column, which add up to at least the value of any plan of them."""
        surplus = self._most * np.maximum(self._gains(), 0)
        profit = (
            self.weights + self._per_train(self.point.leg_price) + np.bincount(self._owner, surplus, len(self.weights))
        )
        return total(self.point.cell_price, self.problem.market.trips), profit

    def estimate(self) -> float:
        """The Lagrangian at the current point: neither a bound nor a plan's value, but closer than either."""
        point, market = self.point, self.problem.market
        # Rows that no live column can move are constants, whatever their last price.
        spare = (self._row_most - self._matrix @ point.share) * (self._sizes[-1] > 0)
        return (
            total(point.riders[self.rides], self._gains())
            + total(point.share, self.weights + self._per_train(point.leg_price))
            + total(point.cell_price, market.trips)
            + total(point.row_price, spare)
        )
