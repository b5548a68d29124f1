"""Which trains to plan again together: those that compete for the same passengers and the same limits."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from models.plan.problem import Problem
from models.plan.selection import Rows

_SIZES = (8, 30)


class Neighbourhoods:
    def __init__(self, problem: Problem, rows: Rows, random: np.random.Generator) -> None:
        self._services, self._random = problem.open_services, random
        market, count = problem.market, len(problem.services)
        service = problem.service_of[market.candidates_of(np.arange(len(market.cell)))]
        worth = np.sqrt(market.most * market.worth[market.cell])
        riders = sparse.csr_array((worth, (service, market.cell)), (count, len(market.trips)))
        terms = rows.matrix[:, : len(problem.candidates)].tocoo()
        crowd = np.bincount(terms.row)[terms.row]
        limits = sparse.csr_array((1 / crowd, (problem.service_of[terms.col], terms.row)), (count, terms.shape[0]))
        self._closeness = _cosines(riders[self._services]) + _cosines(limits[self._services]) + 1e-3

    def draw(self, choice: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """A service on which `choice` departs from the relaxation's `shares`, then services close to it."""
        services, random = self._services, self._random
        doubt = 1.02 - shares[choice[services]]
        members = [random.choice(len(services), p=doubt / doubt.sum())]
        pull = self._closeness[members[0]]
        for _ in range(min(int(random.integers(*_SIZES)), len(services)) - 1):
            odds = pull**2 * (doubt + 0.1)
            odds[members] = 0
            members.append(random.choice(len(services), p=odds / odds.sum()))
            pull = np.maximum(pull, self._closeness[members[-1]])
        return services[members]


def _cosines(traits: sparse.csr_array) -> np.ndarray:
    overlap = (traits @ traits.T).toarray()
    size = np.sqrt(np.maximum(overlap.diagonal(), 1e-12))
    return overlap / np.outer(size, size)
