"""One thread's hold on a schedule: building it, annealing it, and fusing it with another."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from models.conflicts.engine.closure import best_closure
from models.conflicts.engine.lanes import find_neighbours
from models.conflicts.engine.moves import Search, anneal, put, seed_thread
from models.conflicts.engine.paths import cheapest_path
from models.conflicts.engine.problem import Problem, Schedule, visit_trains, visits_in_use

_SEEDS = 2_000
_EXCESS_RANGE = 1, 1e5


class Worker:
    def __init__(self, problem: Problem, floors: np.ndarray) -> None:
        self._search = Search.empty(problem, floors)
        self.restart(problem)

    def restart(self, problem: Problem) -> None:
        """Hold an empty schedule of a problem that differs from the last one at most in its headways."""
        self.problem = problem
        self._search.lanes.ends[:], self.schedule.lengths[:] = problem.lane_starts, 0
        self.schedule.costs[:] = problem.trains["cancel_cost"]
        for train in np.flatnonzero(problem.trains["is_on_track"]).tolist():
            self._take_out(train)

    def compile(self) -> None:
        """Call each kernel once, so that no time limit counts their compiling. Leaves the worker empty."""
        self.insert([0], seed=0)
        self.anneal(np.zeros(1, np.int64), 0.0, 0, seed=0)
        find_neighbours(self.problem, self._search.lanes, 0, self._search.trial[:0], 0)
        best_closure(np.zeros(1), np.zeros(0), np.zeros(0))
        self.restart(self.problem)

    @property
    def schedule(self) -> Schedule:
        return self._search.schedule

    def _put(self, train: int, path: np.ndarray, cost: float) -> None:
        put(self.problem, self.schedule, self._search.lanes, train, path, cost)

    def _take_out(self, train: int) -> None:
        self._put(train, self._search.trial[:0], self.problem.trains["cancel_cost"][train])

    def _cheapest(self, train: int) -> tuple[np.ndarray, float]:
        search, cancel_cost = self._search, self.problem.trains["cancel_cost"][train]
        length, cost = cheapest_path(
            self.problem, search.lanes, search.scratch, train, cancel_cost, 0, 0.0, search.trial
        )
        return search.trial[:length], min(cost, cancel_cost)

    def alone(self) -> Schedule:
        """Every train's best path if it had the line to itself. Leaves the worker empty."""
        schedule = Schedule.empty(self.problem)
        self._search.lanes.ends[:] = self.problem.lane_starts
        for train in range(len(self.problem.trains)):
            path, schedule.costs[train] = self._cheapest(train)
            schedule.lengths[train] = len(path)
            schedule.path(self.problem, train)[:] = path
        self.restart(self.problem)
        return schedule

    def insert(self, trains: Iterable[int], seed: int) -> None:
        """Give each train in turn its cheapest path among those that are there."""
        seed_thread(seed)
        for train in trains:
            self._put(train, *self._cheapest(train))

    def load(self, schedule: Schedule) -> None:
        trains = np.flatnonzero(differing_trains(self.problem, self.schedule, schedule))
        for train in trains[self.schedule.lengths[trains] > 0]:
            self._take_out(train)
        for train in trains.tolist():
            self._put(train, schedule.path(self.problem, train), schedule.costs[train])

    def anneal(self, trains: np.ndarray, temperature: float, work: int, seed: int) -> Schedule:
        """Search on around some trains, the costlier the more often, and return the best schedule met."""
        best = self.schedule.copy()
        odds = np.sqrt(np.clip((best.costs - self._search.floors)[trains], *_EXCESS_RANGE))
        seeds = np.random.default_rng(seed).choice(trains, _SEEDS, p=odds / odds.sum())
        seed_thread(seed)
        anneal(self.problem, self._search, best, seeds, temperature, work)
        return best

    def fused_with(self, other: Schedule, bonus: np.ndarray | float = 0) -> Schedule:
        """The cheapest schedule in which each train runs as in the one held or as in `other`.

        A train taken from `other` drags along those that it would conflict with, so this is a closure problem.
        `bonus` favours taking a train from `other`.
        """
        problem, held, lanes = self.problem, self.schedule, self._search.lanes
        differs = differing_trains(problem, held, other)
        gains = np.where(differs, held.costs - other.costs + bonus, 0)
        takers, dragged = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for train in np.flatnonzero(differs).tolist() if (gains > 0).any() else ():
            count = find_neighbours(problem, lanes, train, other.path(problem, train), 0)
            takers.append(np.full(count, train))
            dragged.append(lanes.neighbours["train"][:count].copy())
        taken = best_closure(gains, np.concatenate(takers), np.concatenate(dragged))
        fused, rows = held.copy(), taken[visit_trains(problem)]
        fused.visits[rows], fused.lengths[taken] = other.visits[rows], other.lengths[taken]
        fused.costs[taken] = other.costs[taken]
        return fused


def differing_trains(problem: Problem, one: Schedule, other: Schedule) -> np.ndarray:
    unlike = (one.visits["operation"] != other.visits["operation"]) | (one.visits["start"] != other.visits["start"])
    differs = one.lengths != other.lengths
    differs[visit_trains(problem)[unlike & visits_in_use(problem, one)]] = True
    return differs
