"""One thread's hold on a schedule: building it, annealing it, and fusing it with another."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from models.conflicts.engine.closure import best_closure
from models.conflicts.engine.lanes import find_neighbours
from models.conflicts.engine.moves import Search, anneal, put, seed_thread
from models.conflicts.engine.paths import cheapest_path
from models.conflicts.engine.problem import Problem, Schedule, visit_trains, visits_in_use


class Worker:
    def __init__(self, problem: Problem, floors: np.ndarray) -> None:
        self.problem = problem
        self._search = Search.empty(problem, floors)
        self.moves = 0
        for train in np.flatnonzero(problem.trains["is_on_track"]):
            self._take_out(train)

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
        """Every train's best path if it had the line to itself. Only for a worker that holds no schedule."""
        schedule, lanes = Schedule.empty(self.problem), self._search.lanes
        ends = lanes.ends.copy()
        lanes.ends[:] = lanes.starts
        for train in range(len(self.problem.trains)):
            path, schedule.costs[train] = self._cheapest(train)
            schedule.lengths[train] = len(path)
            schedule.path(self.problem, train)[:] = path
        lanes.ends[:] = ends
        return schedule

    def insert(self, trains: Iterable[int], seed: int) -> None:
        """Give each train in turn its cheapest path among those that are there."""
        seed_thread(seed)
        for train in trains:
            self._put(train, *self._cheapest(train))

    def load(self, schedule: Schedule) -> None:
        trains = np.flatnonzero(differing_trains(self.problem, self.schedule, schedule))
        for train in trains:
            self._take_out(train)
        for train in trains:
            self._put(train, schedule.path(self.problem, train), schedule.costs[train])

    def restart(self, problem: Problem, schedule: Schedule) -> None:
        """Go on with a problem that differs only in its headways, and put back the trains left out."""
        self.problem, self._search.lanes.ends[:], self.schedule.lengths[:] = problem, self._search.lanes.starts, 0
        self.load(schedule)
        self.insert(np.flatnonzero(schedule.lengths == 0), seed=0)

    def anneal(self, seeds: np.ndarray, temperature: float, work: int, seed: int) -> Schedule:
        """Search on from the schedule held, and return the best one met."""
        best = self.schedule.copy()
        seed_thread(seed)
        self.moves += anneal(self.problem, self._search, best, seeds, temperature, work)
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
        for train in np.flatnonzero(differs) if (gains > 0).any() else ():
            count = find_neighbours(problem, lanes, train, other.path(problem, train), 0)
            takers.append(np.full(count, train))
            dragged.append(lanes.neighbours["train"][:count].copy())
        taken = best_closure(gains, np.concatenate(takers), np.concatenate(dragged))
        fused, rows = held.copy(), taken[visit_trains(problem)]
        fused.visits[rows], fused.lengths[taken] = other.visits[rows], other.lengths[taken]
        fused.costs[taken] = other.costs[taken]
        # The cut rounds its gains, which matters beside the cost of a train left out.
        return other.copy() if np.isscalar(bonus) and other.cost < fused.cost else fused


def differing_trains(problem: Problem, one: Schedule, other: Schedule) -> np.ndarray:
    unlike = (one.visits["operation"] != other.visits["operation"]) | (one.visits["start"] != other.visits["start"])
    differs = one.lengths != other.lengths
    differs[visit_trains(problem)[unlike & visits_in_use(problem, one)]] = True
    return differs
