"""The master problem: choose candidates within the limits when each has a known profit. HiGHS solves it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from models.plan.problem import TOLERANCE, Problem


@dataclass(frozen=True, eq=False)
class Rows:
    """Limits as differences from the published timetable, which makes them sparse."""

    matrix: sparse.csr_array
    most: np.ndarray
    source: np.ndarray
    """The row of the problem that each comes from."""


def rows_that_can_bind(problem: Problem) -> Rows:
    columns, count = len(problem.weights), len(problem.candidates)
    # A service runs exactly one variant, so taking its first variant's term from all of them changes nothing.
    first = sparse.csr_array((np.ones(count), (problem.published[problem.service_of], range(count))), (columns,) * 2)
    matrix = sparse.csr_array(problem.matrix - problem.matrix @ first)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    most = problem.most - problem.matrix[:, problem.published].sum(axis=1)
    terms = matrix.tocoo()
    group = np.concatenate([problem.service_of, len(problem.services) + np.arange(len(problem.places))])
    keys, key = np.unique(terms.row.astype(np.int64) * columns + group[terms.col], return_inverse=True)
    largest = np.zeros(len(keys))
    np.maximum.at(largest, key, terms.data * problem.column_most[terms.col])
    source = np.flatnonzero(np.bincount(keys // columns, largest, len(most)) > most + TOLERANCE)
    return Rows(matrix[source], most[source], source)


def without_repeats(rows: Rows) -> Rows:
    """Of rows with the same terms, as neighbouring sections often have, the tightest."""
    matrix, tightest = rows.matrix, {}
    for i in np.argsort(-rows.most, kind="stable"):
        span = slice(matrix.indptr[i], matrix.indptr[i + 1])
        tightest[matrix.indices[span].tobytes(), matrix.data[span].tobytes()] = i
    keep = np.array(sorted(tightest.values()), int)
    return Rows(matrix[keep], rows.most[keep], rows.source[keep])


def one_variant_each(problem: Problem) -> sparse.csr_array:
    """A row for each service with a choice, which sums its variants."""
    members = np.flatnonzero(problem.is_open)
    row = np.searchsorted(problem.open_services, problem.service_of[members])
    return sparse.csr_array((np.ones(len(members)), (row, members)), (len(problem.open_services), len(problem.weights)))


def column_bounds(
    problem: Problem, choice: np.ndarray, free: np.ndarray, barred: Sequence[int] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that hold every service but those in `free` to `choice`, and keep the `barred` candidates out."""
    lower, upper = np.zeros(len(problem.weights)), problem.column_most.copy()
    upper[: len(problem.candidates)] = np.isin(problem.service_of, free)
    held = np.delete(choice, free)
    lower[held] = upper[held] = 1
    upper[list(barred)] = 0
    return lower, upper


def _scale_of(profit: np.ndarray) -> float:
    """Brings profits of any size within HiGHS's tolerances."""
    return float(np.abs(profit).max()) / 1000 or 1.0


class Selection:
    def __init__(self, problem: Problem, rows: Rows) -> None:
        self.problem, self.rows = problem, rows
        self.is_infeasible = False
        """Whether the last call proved that no choice meets the limits."""
        self._linear, self._whole = self._highs(), self._highs()
        count = len(problem.candidates)
        kinds = np.full(count, highspy.HighsVarType.kInteger, np.uint8)
        self._whole.changeColsIntegrality(count, np.arange(count, dtype=np.int32), kinds)

    def set_most(self, most: np.ndarray) -> None:
        for highs in (self._linear, self._whole):
            highs.changeRowsBounds(len(most), np.arange(len(most), dtype=np.int32), np.full(len(most), -np.inf), most)

    def best_shares(self, profit: np.ndarray, free: np.ndarray, choice: np.ndarray) -> float:
        """The most profit if the `free` services may run shares of their variants; -inf if not even those fit."""
        scale = self._prepare(self._linear, profit, column_bounds(self.problem, choice, free))
        self._linear.run()
        self.is_infeasible = self._linear.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        if self._linear.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return -np.inf if self.is_infeasible else np.inf
        return self._linear.getObjectiveValue() * scale

    def priced_rows(self) -> np.ndarray:
        """The rows that held back the last `best_shares`, dearest first."""
        prices = np.abs(self._linear.getSolution().row_dual[: len(self.rows.most)])
        return np.argsort(-prices, kind="stable")[: np.count_nonzero(prices > 1e-9)]

    def best_choice(
        self,
        profit: np.ndarray,
        free: np.ndarray,
        choice: np.ndarray,
        seconds: float,
        slack: float = 0,
        barred: Sequence[int] = (),
    ) -> np.ndarray | None:
        """A choice within `slack` of the most profit that differs from `choice` only in the `free` services."""
        problem, highs = self.problem, self._whole
        scale = self._prepare(highs, profit, column_bounds(problem, choice, free, barred))
        highs.clearSolver()
        highs.setOptionValue("time_limit", max(seconds, 0.05))
        highs.setOptionValue("mip_abs_gap", max(slack / scale, 1e-6))
        if not np.isin(barred, choice).any():
            start = highspy.HighsSolution()
            start.col_value = problem.columns(choice)
            highs.setSolution(start)
        highs.run()
        self.is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.flatnonzero(np.array(highs.getSolution().col_value[: len(problem.candidates)]) > 0.5)

    def whole_bound(self, profit: np.ndarray, seconds: float, slack: float) -> float:
        """At least the profit of any choice, and less than `best_shares` where the limits favour shares of trains."""
        problem = self.problem
        self.best_choice(profit, problem.open_services, problem.published, seconds, slack)
        bound = self._whole.getInfo().mip_dual_bound
        return bound * _scale_of(profit) if np.isfinite(bound) else np.inf

    def _prepare(self, highs: highspy.Highs, profit: np.ndarray, bounds: tuple[np.ndarray, np.ndarray]) -> float:
        everything = np.arange(len(profit), dtype=np.int32)
        scale = _scale_of(profit)
        highs.changeColsCost(len(profit), everything, profit / scale)
        highs.changeColsBounds(len(profit), everything, *bounds)
        return scale

    def _highs(self) -> highspy.Highs:
        highs, problem = highspy.Highs(), self.problem
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.addVars(len(problem.weights), np.zeros(len(problem.weights)), problem.column_most)
        ones, most = np.ones(len(problem.open_services)), self.rows.most
        for matrix, lower, upper in (
            (self.rows.matrix, np.full(len(most), -np.inf), most),
            (one_variant_each(problem), ones, ones),
        ):
            highs.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        return highs
