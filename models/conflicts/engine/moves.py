"""Large-neighbourhood search: take a few trains out, put them back, and keep the result by the annealing rule.

A train that goes back may encroach on others. Those are taken out in turn, so a change ripples as far as it needs to.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from models.conflicts.engine.lanes import Lanes, find_neighbours, set_entries
from models.conflicts.engine.paths import Scratch, cheapest_path
from models.conflicts.engine.problem import MUST_RUN, TOLERANCE, VISIT, Problem, Schedule, inner_kernel, kernel

_MOST_MOVED = 64
_MOST_WORK = 1_000_000
_RELATED_WITHIN_S = 600
_CLOSE_S = 60


class Search(NamedTuple):
    """One thread's state."""

    schedule: Schedule
    lanes: Lanes
    scratch: Scratch
    floors: np.ndarray
    """What each train costs with the line to itself."""
    saved: Schedule
    """The touched trains as they were before this move."""
    touched: np.ndarray
    is_touched: np.ndarray
    queue: np.ndarray
    is_queued: np.ndarray
    trial: np.ndarray
    usual_toll: float
    """Pushing a train costs more where more targets lie ahead of it."""
    tune: np.ndarray

    @classmethod
    def empty(cls, problem: Problem, floors: np.ndarray) -> Search:
        trains = len(problem.trains)
        state = Schedule.empty(problem), Lanes.empty(problem), Scratch.empty(problem), floors, Schedule.empty(problem)
        lists = (np.zeros(size, np.int64) for size in (trains, trains, trains + 4 * _MOST_MOVED, trains))
        toll = float(np.sqrt(problem.operations["urgency"].mean() * problem.second)) / problem.second
        return cls(*state, *lists, np.zeros(len(state[2].spans) + 1, VISIT), toll, TUNE)


import os

TUNE = np.array([0.15, 6, 40, 900, 0.3, 0.5, 1, 16, 0.1, 0, 0, 0, 15, 4, 0, 0, 0, 0, 0, 0, 0], float)
for _kv in os.environ.get("TUNE", "").split():
    TUNE[int(_kv.split("=")[0])] = float(_kv.split("=")[1])


@njit(inline="always")
def _path_of(problem: Problem, schedule: Schedule, train: int) -> np.ndarray:
    first = problem.trains[train].first_visit
    return schedule.visits[first : first + schedule.lengths[train]]


@inner_kernel
def _set_path(problem: Problem, schedule: Schedule, train: int, path: np.ndarray, cost: float) -> None:
    first = problem.trains[train].first_visit
    for position in range(len(path)):
        schedule.visits[first + position] = path[position]
    schedule.lengths[train], schedule.costs[train] = len(path), cost


@kernel
def put(problem: Problem, schedule: Schedule, lanes: Lanes, train: int, path: np.ndarray, cost: float) -> None:
    """Give a train another path, or none. Without one, a train that starts on a track still stands there at first."""
    first, entry = problem.trains[train].first_visit, problem.trains[train].first_operation
    for is_present in (False, True):
        if is_present:
            _set_path(problem, schedule, train, path, cost)
        length = schedule.lengths[train]
        if length == 0 and problem.trains[train].is_on_track:
            visit, operation, length = schedule.visits[first], problem.operations[entry], 1
            visit.operation, visit.start, visit.end = entry, operation.earliest, operation.earliest + operation.duration
        set_entries(problem, lanes, train, schedule.visits[first : first + length], is_present)


@inner_kernel
def _changed_part(old: np.ndarray, new: np.ndarray) -> tuple[int, int]:
    """The range of visits in `old` that is left when what the paths share at either end is taken away."""
    first, last, added = 0, len(old), len(new) - len(old)
    while first < min(last, len(new)) and _is_same(old[first], new[first]):
        first += 1
    while last > max(first, -added) and _is_same(old[last - 1], new[last - 1 + added]):
        last -= 1
    return first, last


@inner_kernel
def _is_same(one: Any, other: Any) -> bool:
    return one.operation == other.operation and one.start == other.start and one.end == other.end


@inner_kernel
def _touch(problem: Problem, search: Search, train: int, touched: int) -> int:
    if search.is_touched[train]:
        return touched
    _set_path(problem, search.saved, train, _path_of(problem, search.schedule, train), search.schedule.costs[train])
    search.is_touched[train], search.touched[touched] = 1, train
    return touched + 1


@inner_kernel
def _choose_trains(problem: Problem, search: Search, seeds: np.ndarray, size: int) -> int:
    """Queue a costly train and up to `size` − 1 that run close to it or to each other, in random order."""
    schedule, queue, neighbours = search.schedule, search.queue, search.lanes.neighbours
    seed = seeds[int(np.random.random() * len(seeds))]
    for _ in range(int(np.random.random() * 4)):
        rival = seeds[int(np.random.random() * len(seeds))]
        if schedule.costs[rival] - search.floors[rival] > schedule.costs[seed] - search.floors[seed]:
            seed = rival
    queue[0], search.is_queued[seed], count = seed, 1, 1
    for _ in range(size - 1):
        member = queue[int(np.random.random() * count)]
        path = _path_of(problem, schedule, member)
        centre = int(np.random.random() * len(path))
        reach = len(path) if np.random.random() < 0.5 else 1 + len(path) // 6
        part = path[max(centre - reach, 0) : centre + reach]
        chosen, total = -1, 0.0
        for row in range(find_neighbours(problem, search.lanes, member, part, _RELATED_WITHIN_S * problem.second)):
            if not search.is_queued[neighbours[row].train]:
                weight = 1 / (1 + max(neighbours[row].slack, 0) / (_CLOSE_S * problem.second))
                total += weight
                chosen = neighbours[row].train if np.random.random() * total < weight else chosen
        if chosen >= 0:
            place = int(np.random.random() * (count + 1))
            queue[count] = queue[place]
            queue[place], search.is_queued[chosen], count = chosen, 1, count + 1
    return count


@inner_kernel
def _move(problem: Problem, search: Search, seeds: np.ndarray, threshold: float) -> float:
    """Try one change, keep it if it costs at most `threshold` more, and return what it added to the cost."""
    schedule, lanes, scratch, saved = search.schedule, search.lanes, search.scratch, search.saved
    queue, floors, trial, neighbours = search.queue, search.floors, search.trial, lanes.neighbours
    tune = search.tune
    give, size = np.int64(0), 2 + int(np.random.random() ** 2 * tune[1])
    if np.random.random() > tune[0]:
        give = int(problem.second * tune[2] * (tune[3] / tune[2]) ** np.random.random())
        size = 1 + int(np.random.random() ** 2 * tune[13])
    pushers = 1 + int(np.random.random() * tune[7])
    toll = search.usual_toll * tune[8] * tune[12] ** np.random.random()
    queued = _choose_trains(problem, search, seeds, size)
    if schedule.lengths[queue[0]] == 0 and np.random.random() < 0.5:
        give, toll = 86_400 * problem.second, toll / 100

    give_up_at = scratch.work[0] + _MOST_WORK
    # `change` counts each train that is out at its floor, so it only grows as they go back.
    touched, lifted, placed, change, hope = np.int64(0), 0, 0, 0.0, 0.0
    while placed < queued:
        while lifted < queued:
            train = queue[lifted]
            touched, lifted = _touch(problem, search, train, touched), lifted + 1
            change += floors[train] - schedule.costs[train]
            if schedule.costs[train] < MUST_RUN:
                hope += tune[4] * (schedule.costs[train] - floors[train])
            scratch.gives[train] = 0
            put(problem, schedule, lanes, train, trial[:0], floors[train])
        train, cancel_cost = queue[placed], problem.trains[queue[placed]].cancel_cost
        limit = floors[train] + threshold + hope - change
        allowed = give if placed < pushers and queued < _MOST_MOVED else 0
        length, cost = cheapest_path(problem, lanes, scratch, train, min(limit, cancel_cost), allowed, toll, trial)
        cost = min(cost, cancel_cost)
        if cost > limit or scratch.work[0] > give_up_at:
            change = np.inf
            break
        placed, change, search.is_queued[train] = placed + 1, change + cost - floors[train], 0
        for row in range(find_neighbours(problem, lanes, train, trial[:length], np.int64(0)) if allowed else 0):
            other = neighbours[row].train
            if search.is_queued[other]:
                change = np.inf
                break
            touched = _touch(problem, search, other, touched)
            change += floors[other] - schedule.costs[other]
            hope += tune[4] * (schedule.costs[other] - floors[other])
            queue[queued], search.is_queued[other], scratch.gives[other] = other, 1, 0
            queued, lifted = queued + 1, lifted + 1
            put(problem, schedule, lanes, other, trial[:0], floors[other])
        if change == np.inf:
            break
        put(problem, schedule, lanes, train, trial[:length], cost)
    for position in range(queued):
        search.is_queued[queue[position]] = 0

    # Trains that were held up by one that has moved may now do better.
    position = 0
    while change < np.inf and position < touched < _MOST_MOVED:
        train, position = search.touched[position], position + 1
        before = _path_of(problem, saved, train)
        first, last = _changed_part(before, _path_of(problem, schedule, train))
        for row in range(find_neighbours(problem, lanes, train, before[first:last], problem.second)):
            other = neighbours[row].train
            limit = schedule.costs[other] - TOLERANCE
            if limit < floors[other]:
                continue
            length, cost = cheapest_path(problem, lanes, scratch, other, limit, np.int64(0), 0.0, trial)
            if length:
                touched, change = _touch(problem, search, other, touched), change + cost - schedule.costs[other]
                put(problem, schedule, lanes, other, trial[:length], cost)

    if change > threshold:
        for train in search.touched[:touched]:
            first, last = _changed_part(_path_of(problem, saved, train), _path_of(problem, schedule, train))
            if first == last and saved.lengths[train] == schedule.lengths[train]:
                schedule.costs[train], search.is_touched[train] = saved.costs[train], 0
            else:
                put(problem, schedule, lanes, train, trial[:0], 0.0)
    for train in search.touched[:touched]:
        if change > threshold and search.is_touched[train]:
            put(problem, schedule, lanes, train, _path_of(problem, saved, train), saved.costs[train])
        search.is_touched[train], scratch.gives[train] = 0, 1
    scratch.work[0] += 20
    return change if change <= threshold else 0.0


@kernel
def anneal(problem: Problem, search: Search, best: Schedule, seeds: np.ndarray, temperature: float, work: int) -> int:
    """Make moves around the `seeds` for so much work, and count them. `best` starts as a copy of the schedule."""
    schedule, above_best, moves = search.schedule, 0.0, 0
    search.scratch.work[0] = 0
    while search.scratch.work[0] < work:
        above_best += _move(problem, search, seeds, TOLERANCE / 100 - temperature * np.log(1 - np.random.random()))
        moves += 1
        if above_best < -TOLERANCE:
            above_best = 0.0
            for train in range(len(problem.trains)):
                _set_path(problem, best, train, _path_of(problem, schedule, train), schedule.costs[train])
    return moves


@kernel
def seed_thread(seed: int) -> None:
    np.random.seed(seed)
