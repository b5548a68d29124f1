"""Whole seats for a given choice of trains."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from models.plan.market import runs_from
from models.plan.problem import Problem

_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    choice: np.ndarray
    rides: np.ndarray
    """The rides that have passengers, and how many each has."""
    riders: np.ndarray
    objective: float
    open_worth: float
    """The worth of the passengers on trains that may change, against which the gap is measured."""

    @classmethod
    def of(cls, problem: Problem, choice: np.ndarray, rides: np.ndarray, riders: np.ndarray) -> Plan:
        market, taken = problem.market, riders > 0.5
        rides, riders = rides[taken], np.rint(riders[taken]).astype(np.int64)
        worth = riders * market.worth[market.cell[rides]]
        on_open = problem.is_open[market.candidates_of(rides)]
        return cls(
            choice, rides, riders, float(worth.sum() + problem.weights[choice].sum()), float(worth[on_open].sum())
        )

    def gap_to(self, bound: float) -> float:
        base = min(self.open_worth, abs(self.objective)) or abs(self.objective) or 1.0
        return max(bound - self.objective, 0) / base


def _seat_rows(problem: Problem, rides: np.ndarray) -> tuple[sparse.csc_array, np.ndarray]:
    """What each ride takes, of its cell's trips and of its legs' seats, and how much there is of each."""
    market, each = problem.market, np.arange(len(rides))
    first_leg = market.first_stop[market.candidates_of(rides)] + market.board[rides]
    lengths = market.alight[rides].astype(np.int64) - market.board[rides]
    legs = runs_from(first_leg, lengths)
    supply = np.concatenate([market.trips, np.repeat(market.seats, np.diff(market.first_stop))])
    row = np.concatenate([market.cell[rides], len(market.trips) + legs])
    column = np.concatenate([each, np.repeat(each, lengths)])
    return sparse.csc_array((np.ones(len(row)), (row, column)), shape=(len(supply), len(rides))), supply


def whole_seats(
    problem: Problem, choice: np.ndarray, rides: np.ndarray, guess: np.ndarray, promising: np.ndarray, seconds: float
) -> Plan:
    """Round `guess`, the fractional riders of `rides`, with next to no loss.

    Its whole part is kept. The seats that remain go to the `promising` rides by the simplex method, whose answer is
    whole but for a few rides, and what is then left goes to whoever fits.
    """
    takes, supply = _seat_rows(problem, rides)
    worth = problem.market.worth[problem.market.cell[rides]]
    # A first-order method overfills a little: scale each ride down by the worst overfill that it is part of.
    overfill = np.maximum(takes @ guess / np.maximum(supply, _NOISE), 1)
    worst = np.maximum.reduceat(overfill[takes.indices], takes.indptr[:-1]) if len(rides) else 1
    riders = np.floor(0.995 * guess / worst)
    wish = guess - riders
    columns = np.flatnonzero(promising | (wish > 1e-3))
    more = _best_packing(takes[:, columns], supply - takes @ riders, worth[columns], seconds)
    if more is not None:
        riders[columns] += np.floor(more + _NOISE)
        wish[:] = 0
        wish[columns] = more - np.floor(more + _NOISE)
    spare = supply - takes @ riders
    fits = (spare < 1) @ takes == 0
    order = np.lexsort((-worth, -np.round(wish, 1)))
    for limited in (True, False):
        for ride in order[fits[order] & ((wish[order] > 0.05) | (not limited))]:
            rows = takes.indices[takes.indptr[ride] : takes.indptr[ride + 1]]
            added = min(spare[rows].min(), np.ceil(wish[ride]) if limited else np.inf)
            riders[ride] += added
            spare[rows] -= added
    return Plan.of(problem, choice, rides, riders)


def _best_packing(takes: sparse.csc_array, supply: np.ndarray, worth: np.ndarray, seconds: float) -> np.ndarray | None:
    if not len(worth) or seconds <= 0:
        return None
    highs, rows, columns = highspy.Highs(), len(supply), len(worth)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    highs.addRows(rows, np.full(rows, -np.inf), supply, 0, np.zeros(rows, np.int32), np.zeros(0, np.int32), np.zeros(0))
    # Finite bounds let the dual simplex method flip them, which is much faster.
    most = np.minimum.reduceat(supply[takes.indices], takes.indptr[:-1])
    cost = -1000 * worth / worth.max()
    highs.addCols(columns, cost, np.zeros(columns), most, takes.nnz, takes.indptr[:-1], takes.indices, takes.data)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.maximum(highs.getSolution().col_value, 0)
