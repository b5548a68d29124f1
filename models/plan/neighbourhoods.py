"""Which trains to plan again together: those that compete for the same passengers and the same limits."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from models.plan.problem import Problem
from models.plan.selection import Rows

_SIZES = (8, 30)


class Neighbourhoods:
    def __init__(self, problem: Problem, rows: Rows, random: np.random.Generator) -> None:
        self._problem, self._random = problem, random
        market, count = problem.market, len(problem.services)
        service = problem.service_of[market.candidates_of(np.arange(len(market.cell)))]
        worth = np.sqrt(market.most * market.worth[market.cell])
        riders = sparse.csr_array((worth, (service, market.cell)), (count, len(market.trips)))
        terms = rows.matrix[:, : len(problem.candidates)].tocoo()
        crowd = np.bincount(terms.row)[terms.row]
        limits = sparse.csr_array((1 / crowd, (problem.service_of[terms.col], terms.row)), (count, terms.shape[0]))
        self._closeness = _cosines(riders[problem.open_services]) + _cosines(limits[problem.open_services]) + 1e-3

    def draw(self, choice: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """Services around a candidate that the relaxation's `shares` like and `choice` leaves out.

        Rounding tends to find the same choice again, so most draws also bar some candidates: that one's rivals, or
        what the first few services now run.
        """
        problem, random = self._problem, self._random
        odds = (shares[: len(problem.candidates)] + 0.002) * problem.is_open
        odds[choice] = 0
        wanted = random.choice(len(odds), p=odds / odds.sum())
        service = problem.service_of[wanted]
        free = self._around(service, 1.02 - shares[choice[problem.open_services]])
        rivals = [k for k in range(*problem.first_variant[service : service + 2]) if k != wanted]
        return free, ([], rivals, rivals, choice[free[: random.integers(1, 4)]].tolist())[random.integers(4)]

    def _around(self, service: int, doubt: np.ndarray) -> np.ndarray:
        services, random = self._problem.open_services, self._random
        members = [int(np.searchsorted(services, service))]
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
