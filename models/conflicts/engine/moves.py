"""Large-neighbourhood search: take a few trains out, put them back, and keep the result by the annealing rule.

A train that goes back may push others, at a toll. Those are taken out in turn, so a change ripples outwards.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64, njit

from models.conflicts.engine.lanes import Lanes, find_neighbours, set_entries
from models.conflicts.engine.paths import Scratch, cheapest_path
from models.conflicts.engine.problem import MUST_RUN, TOLERANCE, VISIT, Problem, Schedule, inner_kernel, kernel

_MOST_MOVED = 64
_MOST_WORK = 1_000_000
_RELATED_WITHIN_S = 600
_CLOSE_S = 60
_SHARE_WITHOUT_PUSHING = 0.15
_MOST_PUSHERS = 16
_GIVE_RANGE_S = 40.0, 900.0
_TOLL_RANGE = 0.1, 1.5
_HOPE = 0.3
"""The share of the lifted trains' excess cost that a move may overspend, as those that they held up may win it back."""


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

    @classmethod
    def empty(cls, problem: Problem, floors: np.ndarray) -> Search:
        trains = len(problem.trains)
        scratch = Scratch.empty(problem)
        return cls(
            schedule=Schedule.empty(problem),
            lanes=Lanes.empty(problem),
            scratch=scratch,
            floors=floors,
            saved=Schedule.empty(problem),
            touched=np.zeros(trains, np.int64),
            is_touched=np.zeros(trains, np.int64),
            queue=np.zeros(trains + 4 * _MOST_MOVED, np.int64),
            is_queued=np.zeros(trains, np.int64),
            trial=np.zeros(len(scratch.spans) + 1, VISIT),
            usual_toll=float(np.sqrt(problem.operations["urgency"].mean() * problem.second)) / problem.second,
        )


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
    """Queue a seed and up to `size` − 1 that run close to it or to each other, in random order."""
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
def _between(bounds: tuple[float, float]) -> float:
    return bounds[0] * (bounds[1] / bounds[0]) ** np.random.random()


@inner_kernel
def _lift(problem: Problem, search: Search, train: int) -> float:
    """Take a queued train out, and return what it cost above its floor. Once back, it is not pushed again."""
    excess, search.scratch.gives[train] = search.schedule.costs[train] - search.floors[train], 0
    put(problem, search.schedule, search.lanes, train, search.trial[:0], search.floors[train])
    return excess


@inner_kernel
def _reinsert(problem: Problem, search: Search, seeds: np.ndarray, threshold: float) -> tuple[float, int]:
    """Take trains out and put them back. Returns the cost added, infinite if it gave up, and the trains touched."""
    schedule, lanes, scratch, queue, trial = search.schedule, search.lanes, search.scratch, search.queue, search.trial
    give, size = int64(0), 2 + int(np.random.random() ** 2 * 6)
    if np.random.random() > _SHARE_WITHOUT_PUSHING:
        give, size = int(problem.second * _between(_GIVE_RANGE_S)), 1 + int(np.random.random() ** 2 * 4)
    pushers, toll = 1 + int(np.random.random() * _MOST_PUSHERS), search.usual_toll * _between(_TOLL_RANGE)
    queued = _choose_trains(problem, search, seeds, size)
    if schedule.lengths[queue[0]] == 0 and np.random.random() < 0.5:
        # A train that was left out forces its way in.
        give, toll = 86_400 * problem.second, toll / 100

    # `change` counts each train that is out at its floor, so it only grows as they go back.
    touched, lifted, placed, change, hope = int64(0), 0, 0, 0.0, 0.0
    train, length, cost, give_up_at = int64(-1), int64(0), 0.0, scratch.work[0] + _MOST_WORK
    while change < np.inf:
        for other in queue[lifted:queued]:
            touched = _touch(problem, search, other, touched)
            excess = _lift(problem, search, other)
            change, hope = change - excess, hope + (_HOPE * excess if excess < MUST_RUN / 2 else 0)
        if train >= 0:
            put(problem, schedule, lanes, train, trial[:length], cost)
        if placed == queued:
            break
        train, lifted, placed = queue[placed], queued, placed + 1
        limit, cancel_cost = search.floors[train] + threshold + hope - change, problem.trains[train].cancel_cost
        allowed = give if placed <= pushers and queued < _MOST_MOVED else 0
        length, cost = cheapest_path(problem, lanes, scratch, train, min(limit, cancel_cost), allowed, toll, trial)
        cost, search.is_queued[train] = min(cost, cancel_cost), 0
        change = np.inf if cost > limit or scratch.work[0] > give_up_at else change + cost - search.floors[train]
        for row in range(find_neighbours(problem, lanes, train, trial[:length], int64(0)) if allowed else 0):
            other = lanes.neighbours[row].train
            if search.is_queued[other]:
                # It is out already, so this is the track that it starts on.
                change = np.inf
                break
            queue[queued], search.is_queued[other], queued = other, 1, queued + 1
    for other in queue[:queued]:
        search.is_queued[other] = 0
    return change, touched


@inner_kernel
def _release_held_trains(problem: Problem, search: Search, touched: int) -> tuple[float, int]:
    """Trains held up by one that has moved may now do better. Returns the cost added and the trains touched."""
    schedule, lanes, position, change = search.schedule, search.lanes, 0, 0.0
    while position < touched < _MOST_MOVED:
        train, position = search.touched[position], position + 1
        before = _path_of(problem, search.saved, train)
        first, last = _changed_part(before, _path_of(problem, schedule, train))
        for row in range(find_neighbours(problem, lanes, train, before[first:last], problem.second)):
            other = lanes.neighbours[row].train
            limit = schedule.costs[other] - TOLERANCE
            if limit < search.floors[other]:
                continue
            length, cost = cheapest_path(problem, lanes, search.scratch, other, limit, int64(0), 0.0, search.trial)
            if length:
                touched, change = _touch(problem, search, other, touched), change + cost - schedule.costs[other]
                put(problem, schedule, lanes, other, search.trial[:length], cost)
    return change, touched


@inner_kernel
def _undo(problem: Problem, search: Search, touched: int) -> None:
    schedule, saved = search.schedule, search.saved
    for train in search.touched[:touched]:
        first, last = _changed_part(_path_of(problem, saved, train), _path_of(problem, schedule, train))
        if first == last and saved.lengths[train] == schedule.lengths[train]:
            schedule.costs[train], search.is_touched[train] = saved.costs[train], 0
        else:
            put(problem, schedule, search.lanes, train, search.trial[:0], 0.0)
    for train in search.touched[:touched]:
        if search.is_touched[train]:
            put(problem, schedule, search.lanes, train, _path_of(problem, saved, train), saved.costs[train])


@kernel
def anneal(problem: Problem, search: Search, best: Schedule, seeds: np.ndarray, temperature: float, work: int) -> None:
    """Make moves around the `seeds` for so much work. `best` starts as a copy of the schedule."""
    schedule, above_best = search.schedule, 0.0
    search.scratch.work[0] = 0
    while search.scratch.work[0] < work:
        threshold = TOLERANCE / 100 - temperature * np.log(1 - np.random.random())
        change, touched = _reinsert(problem, search, seeds, threshold)
        if change < np.inf:
            released, touched = _release_held_trains(problem, search, touched)
            change += released
        if change > threshold:
            _undo(problem, search, touched)
        else:
            above_best += change
        for train in search.touched[:touched]:
            search.is_touched[train], search.scratch.gives[train] = 0, 1
        search.scratch.work[0] += touched
        if above_best < -TOLERANCE:
            above_best = 0.0
            for train in range(len(problem.trains)):
                _set_path(problem, best, train, _path_of(problem, schedule, train), schedule.costs[train])


@kernel
def seed_thread(seed: int) -> None:
    np.random.seed(seed)
