"""The matrix of targets by cells, without ever listing a target's cells.

A target is some pairs in some hours. Cells that are in the same targets and have the same tolerance grow alike, so
they are merged into one variable. Products with the matrix then cost one step for each pair of a target, not each cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csc_array, csr_array

_THREADS = 2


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

    @cached_property
    def _pattern(self) -> _Pattern:
        kinds = self.hours.shape[1]
        masks = (self.hours @ 2 ** np.arange(kinds)).astype(np.int64)
        pair, hour = np.divmod(self.place, kinds)
        first_variable = np.searchsorted(pair, np.arange(self.incidence.shape[0] + 1))
        first_target, targets = self.incidence.indptr.astype(np.int64), self.incidence.indices.astype(np.uint32)
        return _Pattern(first_target, targets, masks, (1 << kinds) - 1, first_variable, hour.astype(np.uint8))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """A·x: the variables' values added up in each target."""
        totals, by_hour = _totals(self._pattern, values)
        totals[self.everywhere] = self.hours[self.everywhere] @ by_hour[: self.hours.shape[1]]
        return totals

    def prices(self, by_target: np.ndarray) -> np.ndarray:
        """Aᵀ·y: for each variable, the sum over its targets."""
        return _prices(self._pattern, by_target, by_target[self.everywhere] @ self.hours[self.everywhere])

    def overlaps(self, values: np.ndarray) -> np.ndarray:
        """The lower triangle of A·diag(x)·Aᵀ: the values added up in both of every two targets."""
        with ThreadPoolExecutor(_THREADS) as pool:
            parts = pool.map(partial(_overlaps, self._pattern, values), range(_THREADS))
            lower, by_hour, of_all = (reduce(iadd, arrays) for arrays in zip(*parts, strict=True))
        if len(self.everywhere):
            by_hour[self.everywhere] = of_all
            shared = (by_hour[:, : self.hours.shape[1]] * self.hours) @ self.hours[self.everywhere].T
            lower[:, self.everywhere], lower[self.everywhere] = shared, shared.T
        return lower


class _Pattern(NamedTuple):
    """The matrix as the kernels take it. Pair p has the targets from `first_target[p]`, and likewise its variables."""

    first_target: np.ndarray
    targets: np.ndarray
    masks: np.ndarray
    """Each target's kinds of hour, as bits."""
    all_day: int
    first_variable: np.ndarray
    hour: np.ndarray
    """Each variable's kind of hour."""


@njit(inline="always")
def _spread(pattern: _Pattern, pair: int, values: np.ndarray, by_hour: np.ndarray) -> float:
    """Put a pair's values into `by_hour`, and return their sum."""
    by_hour[:], whole = 0, 0.0
    for variable in range(pattern.first_variable[pair], pattern.first_variable[pair + 1]):
        by_hour[pattern.hour[variable]] += values[variable]
        whole += values[variable]
    return whole


@njit(inline="always")
def _within(mask: int, by_hour: np.ndarray) -> float:
    total = 0.0
    while mask:
        total, mask = total + by_hour[trailing_zeros(mask)], mask & mask - 1
    return total


@njit(cache=True)
def _totals(pattern: _Pattern, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By target, and by kind of hour."""
    totals, by_hour, of_all = np.zeros(len(pattern.masks)), np.zeros(24), np.zeros(24)
    for pair in range(len(pattern.first_target) - 1):
        whole = _spread(pattern, pair, values, by_hour)
        for hour in range(24):
            of_all[hour] += by_hour[hour]
        for i in range(pattern.first_target[pair], pattern.first_target[pair + 1]):
            mask = pattern.masks[pattern.targets[i]]
            totals[pattern.targets[i]] += whole if mask == pattern.all_day else _within(mask, by_hour)
    return totals, of_all


@njit(cache=True)
def _prices(pattern: _Pattern, by_target: np.ndarray, everywhere: np.ndarray) -> np.ndarray:
    prices, by_hour = np.empty(len(pattern.hour)), np.empty(len(everywhere))
    for pair in range(len(pattern.first_target) - 1):
        all_day = 0.0
        for hour in range(len(everywhere)):
            by_hour[hour] = everywhere[hour]
        for i in range(pattern.first_target[pair], pattern.first_target[pair + 1]):
            mask, price = pattern.masks[pattern.targets[i]], by_target[pattern.targets[i]]
            if mask == pattern.all_day:
                all_day, mask = all_day + price, 0
            while mask:
                by_hour[trailing_zeros(mask)] += price
                mask &= mask - 1
        for variable in range(pattern.first_variable[pair], pattern.first_variable[pair + 1]):
            prices[variable] = all_day + by_hour[pattern.hour[variable]]
    return prices


@njit(cache=True, nogil=True)
def _overlaps(pattern: _Pattern, values: np.ndarray, thread: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of one thread's pairs. Also the values of each target's pairs by kind of hour, and those of all pairs."""
    targets, masks = pattern.targets, pattern.masks
    lower, of_pairs = np.zeros((len(masks), len(masks))), np.zeros((len(masks), 24))
    by_hour, of_all = np.zeros(24), np.zeros(24)
    for pair in range(thread, len(pattern.first_target) - 1, _THREADS):
        whole, first = _spread(pattern, pair, values, by_hour), pattern.first_target[pair]
        for hour in range(24):
            of_all[hour] += by_hour[hour]
        for i in range(first, pattern.first_target[pair + 1]):
            row, mask = targets[i], masks[targets[i]]
            for hour in range(24):
                of_pairs[row, hour] += by_hour[hour]
            own = whole if mask == pattern.all_day else _within(mask, by_hour)
            for j in range(first, i + 1):
                both = mask & masks[targets[j]]
                lower[row, targets[j]] += own if both == mask else _within(both, by_hour)
    return lower, of_pairs, of_all
