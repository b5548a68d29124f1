"""The matrix of targets by cells, without ever listing a target's cells.

A target is some pairs in some hours. Cells that are in the same targets and have the same tolerance grow alike, so
they are merged into one variable. Products with the matrix then cost one step for each pair of a target, not each cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.sparse import csc_array, csr_array


@dataclass(frozen=True, eq=False)
class CellSet:
    pairs: np.ndarray
    """The pairs' numbers, in rising order."""
    hours: np.ndarray
    """24 flags."""


def pair_incidence(sets: Sequence[CellSet], pair_count: int) -> csc_array:
    """Pairs by sets."""
    pairs = np.concatenate([cells.pairs for cells in sets])
    starts = np.cumsum([0, *(len(cells.pairs) for cells in sets)])
    return csc_array((np.ones(len(pairs)), pairs, starts), shape=(pair_count, len(sets)))


@dataclass(frozen=True, eq=False)
class TargetMatrix:
    incidence: csr_array
    """Kinds of pair by targets, with nothing for the targets in `everywhere`."""
    everywhere: np.ndarray
    """The targets that hold every pair."""
    hours: np.ndarray
    """Targets by kinds of hour, as 0 and 1."""
    place: np.ndarray
    """Each variable's place in a flattened array of kinds of pair by kinds of hour: that of one of its cells."""

    @classmethod
    def merged(
        cls, sets: Sequence[CellSet], pair_count: int, pair: np.ndarray, hour: np.ndarray, label: np.ndarray
    ) -> tuple[TargetMatrix, np.ndarray]:
        """The matrix, and each cell's variable: -1 for a cell in no target. Cells with unlike labels stay apart."""
        incidence = pair_incidence(sets, pair_count).tocsr()
        hours, hour_kind = np.unique(np.array([cells.hours for cells in sets], float), axis=1, return_inverse=True)
        # Sums of random 64-bit numbers tell sets of targets apart.
        random = np.random.default_rng(0)
        tags = random.integers(1, 2**64, len(sets), dtype=np.uint64)
        exact = incidence.astype(np.uint64)
        _, typical_pair, pair_kind = np.unique(exact @ tags, return_index=True, return_inverse=True)
        place = pair_kind[pair] * hours.shape[1] + hour_kind.ravel()[hour]
        signature = (exact[typical_pair] @ (tags[:, None] * hours.astype(np.uint64))).ravel()[place]
        inside = np.flatnonzero(signature)
        signature = signature[inside] + random.integers(0, 2**64, label.max() + 1, dtype=np.uint64)[label[inside]]
        _, typical_cell, merged = np.unique(signature, return_index=True, return_inverse=True)
        # In order of place, memory is read straight through.
        order = np.argsort(place[inside[typical_cell]])
        rank, variable = np.empty_like(order), np.full(len(pair), -1)
        rank[order] = np.arange(len(order))
        variable[inside] = rank[merged]
        kinds, place = np.divmod(place[inside[typical_cell[order]]], hours.shape[1])
        used, kinds = np.unique(kinds, return_inverse=True)
        incidence = incidence[typical_pair[used]]
        everywhere = np.flatnonzero(incidence.sum(axis=0) == len(used))
        incidence.data[np.isin(incidence.indices, everywhere)] = 0
        incidence.eliminate_zeros()
        return cls(incidence, everywhere, hours, kinds * hours.shape[1] + place), variable

    def totals(self, values: np.ndarray) -> np.ndarray:
        """A·x: the variables' values added up in each target."""
        return (self._by_hour(self._grid(values)) * self.hours).sum(axis=1)

    def prices(self, by_target: np.ndarray) -> np.ndarray:
        """Aᵀ·y: for each variable, the sum over its targets."""
        grid = self.incidence @ (by_target[:, None] * self.hours)
        grid += by_target[self.everywhere] @ self.hours[self.everywhere]
        return grid.ravel().take(self.place)

    def overlaps(self, values: np.ndarray) -> np.ndarray:
        """The lower triangle of A·diag(x)·Aᵀ: the values added up in both of every two targets."""
        masks = (self.hours @ 2 ** np.arange(self.hours.shape[1])).astype(np.int64)
        starts, targets = (np.asarray(part, np.int64) for part in (self.incidence.indptr, self.incidence.indices))
        grid, lower = self._grid(values), np.zeros((len(masks), len(masks)))
        _add_overlaps(starts, targets, masks, grid, lower, np.zeros((4, 64)))
        if len(self.everywhere):
            shared = (self._by_hour(grid) * self.hours) @ self.hours[self.everywhere].T
            lower[:, self.everywhere], lower[self.everywhere] = shared, shared.T
        return lower

    def _by_hour(self, grid: np.ndarray) -> np.ndarray:
        by_hour = self.incidence.T @ grid
        by_hour[self.everywhere] = np.ones(len(grid)) @ grid
        return by_hour

    def _grid(self, values: np.ndarray) -> np.ndarray:
        shape = self.incidence.shape[0], self.hours.shape[1]
        return np.bincount(self.place, values, shape[0] * shape[1]).reshape(shape)


@njit(cache=True)
def _add_overlaps(
    starts: np.ndarray, targets: np.ndarray, masks: np.ndarray, grid: np.ndarray, lower: np.ndarray, sums: np.ndarray
) -> None:
    all_day = (1 << grid.shape[1]) - 1
    for pair in range(len(grid)):
        whole = 0.0
        # The sum over any set of hours is then four look-ups, of six hours each.
        for hour in range(grid.shape[1]):
            block, bit, value = hour // 6, 1 << hour % 6, grid[pair, hour]
            whole += value
            for subset in range(bit):
                sums[block, bit + subset] = sums[block, subset] + value
        for i in range(starts[pair], starts[pair + 1]):
            row, mask = lower[targets[i]], masks[targets[i]]
            for j in range(starts[pair], i + 1):
                both = mask & masks[targets[j]]
                if both == all_day:
                    row[targets[j]] += whole
                elif both:
                    total = (
                        sums[0, both & 63] + sums[1, both >> 6 & 63] + sums[2, both >> 12 & 63] + sums[3, both >> 18]
                    )
                    row[targets[j]] += total
