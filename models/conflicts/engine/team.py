"""Two workers that anneal side by side."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from models.conflicts.engine.problem import Problem, Schedule
from models.conflicts.engine.worker import Worker, differing_trains

THREADS = 2
_SHARED_FROM_TRAINS = 100


class Team:
    """With few trains each worker anneals a schedule of its own. With many they share one, and take half a day each."""

    def __init__(self, problem: Problem, floors: np.ndarray, by_time: np.ndarray, pool: Executor, seed: int) -> None:
        self.workers = [Worker(problem, floors) for _ in range(THREADS)]
        self.random = np.random.default_rng(seed)
        self.shares_schedule = len(by_time) >= _SHARED_FROM_TRAINS
        self._by_time, self._pool = by_time, pool

    def seed(self) -> int:
        return int(self.random.integers(1 << 31))

    def load(self, problem: Problem, schedule: Schedule) -> None:
        for worker in self.workers:
            if problem is not worker.problem:
                worker.restart(problem)
            worker.load(schedule)

    def anneal(self, temperature: float, work: int) -> list[Schedule]:
        """Good schedules met on the way. The workers stay where they got to."""
        if not self.shares_schedule:
            return self.anneal_apart(temperature, work)
        first, second = self.workers
        start = first.schedule.copy()
        halves = np.array_split(np.roll(self._by_time, self.random.integers(len(self._by_time))), THREADS)
        bests = self._anneal(halves, temperature, work)
        # Uphill moves are part of annealing, so each worker's changes are favoured over the old paths.
        ours, theirs = (differing_trains(first.problem, start, worker.schedule) for worker in self.workers)
        merged = first.fused_with(second.schedule, temperature * (theirs.astype(float) - ours))
        self.load(first.problem, merged)
        return [*bests, merged]

    def anneal_apart(self, temperature: float, work: int) -> list[Schedule]:
        return self._anneal([self._by_time] * THREADS, temperature, work)

    def _anneal(self, trains: Sequence[np.ndarray], temperature: float, work: int) -> list[Schedule]:
        runs = [
            self._pool.submit(worker.anneal, own, temperature, work, self.seed())
            for worker, own in zip(self.workers, trains, strict=True)
        ]
        return [run.result() for run in runs]
