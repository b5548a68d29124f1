"""The search as a whole: a first schedule, then ever longer rounds of annealing on two threads until they stop paying."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import numpy as np

from models.conflicts.engine.exact import solve_exactly
from models.conflicts.engine.moves import TUNE
from models.conflicts.engine.problem import MUST_RUN, Problem, Schedule
from models.conflicts.engine.retiming import Timing
from models.conflicts.engine.worker import Worker, differing_trains
from models.solver_run import SolverRun, Status

Progress = Callable[[float, float], None]
"""Told the seconds spent and the best cost, whenever that falls."""

_THREADS = 2
_NEGLIGIBLE = 0.5
_SMALL_OPERATIONS = 150
"""Up to this size the exact model settles a problem in moments."""
_SHARED_FROM_TRAINS = 100
"""With more trains the threads share one schedule and take half of the day each. With fewer each has its own."""
_FIRST_ROUND_STEPS = 8
_IDLE_ROUNDS = 3
_STEP_WORK = 60
_STEP_WORK_RANGE = 100_000, 3_000_000
_COOLING = 0.03


def solve(
    problem: Problem, time_limit_s: float, seed: int = 1, min_gain: float = 0, progress: Progress | None = None
) -> tuple[SolverRun, Schedule | None]:
    """Stops early once three rounds running gain no more than the share `min_gain` each.

    Effort is counted in work done, so a run that ends before its time limit is the same on every machine.
    """
    if not len(problem.trains):
        return SolverRun("optimal", 0, 0, 0), Schedule.empty(problem)
    with ThreadPoolExecutor(_THREADS) as pool:
        search = _Search(problem, pool, seed, time_limit_s, progress)
        status = search.run(min_gain)
    if status in ("infeasible", "no_solution"):
        return SolverRun(status, None, None, search.seconds), None
    bound = search.best.cost if status == "optimal" else search.bound
    return SolverRun(status, search.best.cost, bound, search.seconds), search.best


def first_come_first_served(problem: Problem) -> Schedule:
    """Each train, in the order of setting out, takes its cheapest path among those that set out before it."""
    alone = Worker(problem, np.zeros(len(problem.trains))).alone()
    worker = Worker(problem, alone.costs)
    worker.insert(np.argsort(_set_out_times(problem, alone), kind="stable"), seed=0)
    return worker.schedule


def _set_out_times(problem: Problem, alone: Schedule) -> np.ndarray:
    first = alone.visits[problem.trains["first_visit"]]
    return np.where(problem.trains["is_on_track"], first["start"], first["end"])


class _Search:
    def __init__(
        self, problem: Problem, pool: ThreadPoolExecutor, seed: int, time_limit_s: float, progress: Progress | None
    ) -> None:
        self._problem, self._pool, self._progress, self._time_limit_s = problem, pool, progress, time_limit_s
        self._random = np.random.default_rng(seed)
        self._alone = Worker(problem, np.zeros(len(problem.trains))).alone()
        self._workers = [Worker(problem, self._alone.costs) for _ in range(_THREADS)]
        self._judge = Worker(problem, self._alone.costs)
        self._by_time = np.argsort(_set_out_times(problem, self._alone), kind="stable")
        self._step_work = int(np.clip(_STEP_WORK * len(problem.operations), *_STEP_WORK_RANGE))
        self._may_run_early = bool(problem.targets["early"].any())
        self._retiming_s = 0.0
        self.best, self.bound = Schedule.empty(problem), self._alone.cost
        # The first call compiles, which the time limit does not count.
        self._judge.insert([0], seed)
        self._judge.anneal(self._by_time, 0.0, 0, seed)
        self._judge.fused_with(self._alone)
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _seconds_left(self) -> float:
        return self._time_limit_s - self.seconds

    @property
    def _is_at_bound(self) -> bool:
        return self.best.cost < self.bound + _NEGLIGIBLE

    def run(self, min_gain: float) -> Status:
        if self.bound >= MUST_RUN:
            return "infeasible"
        self._workers[0].insert(self._by_time, self._seed())
        self._keep(self._workers[0].schedule)
        if len(self._problem.operations) <= _SMALL_OPERATIONS and not self._problem.period:
            self._round(_FIRST_ROUND_STEPS)
            if status := self._settle_exactly():
                return status
        if self.best.cost >= MUST_RUN and (status := self._find_room()):
            return status
        if self._may_run_early:
            self._stretch(int(TUNE[19]) or 24)
        steps, idle = _FIRST_ROUND_STEPS, 0
        while idle < _IDLE_ROUNDS + TUNE[11] and self._seconds_left > self._retiming_s and not self._is_at_bound:
            before = self.best.cost
            self._round(steps)
            idle = idle + 1 if before - self.best.cost <= max(min_gain * before, _NEGLIGIBLE) else 0
            steps *= 2
        return "optimal" if self._is_at_bound else "feasible"

    def _seed(self) -> int:
        return int(self._random.integers(1 << 31))

    def _keep(self, schedule: Schedule) -> None:
        """Take into the best schedule whatever parts of another improve it."""
        before = self.best.cost
        self._judge.load(self.best)
        self.best = self._judge.fused_with(schedule)
        if self._progress and self.best.cost < min(before - _NEGLIGIBLE, MUST_RUN):
            self._progress(self.seconds, self.best.cost)

    def _settle_exactly(self) -> Status | None:
        status, schedule = solve_exactly(self._problem, self._seconds_left / 2)
        if schedule is not None:
            self._keep(schedule)
        return status if status in ("optimal", "infeasible") else None

    def _find_room(self) -> Status | None:
        """Wander among schedules, whatever they cost, until every train that must run does. None once they do."""
        step = 0
        while self.best.cost >= MUST_RUN:
            if self._seconds_left <= 0:
                return "no_solution"
            for worker in self._workers if step % 20 == 0 else ():
                worker.load(Schedule.empty(self._problem))
                order = self._random.permutation(self._by_time)
                worker.insert(
                    order[np.argsort(~self._problem.trains["is_on_track"][order], kind="stable")], self._seed()
                )
                self._keep(worker.schedule)
            for schedule in self._anneal(self._workers, [self._by_time] * _THREADS, MUST_RUN / 1e5, self._step_work):
                self._keep(schedule)
            step += 1
            if step == 200 and self.best.cost >= MUST_RUN and self._is_deadlocked():
                return "infeasible"
        return None

    def _is_deadlocked(self) -> bool:
        """Whether a train that is left out provably cannot run beside the trains that start on its way."""
        problem = self._problem
        trains = np.flatnonzero(problem.trains["is_on_track"] | (self.best.costs >= MUST_RUN))
        return solve_exactly(problem, self._seconds_left / 4, trains.tolist())[0] == "infeasible"

    def _round(self, steps: int) -> None:
        """Cool from the best schedule over so many steps, or over the time that is left if that is less."""
        excess = (self.best.costs - self._alone.costs)[self.best.lengths > 0]
        excess = excess[excess > _NEGLIGIBLE]
        heat = (TUNE[9] or 0.3) * float(np.median(excess)) if len(excess) else 1.0
        for worker in self._workers:
            worker.load(self.best)
        for done in self._pace(steps):
            for schedule in self._step(self._workers, heat * _COOLING**done, self._step_work):
                self._keep(schedule)
        if self._may_run_early and self.best.cost < MUST_RUN:
            began = self.seconds
            timing = Timing(self._problem, self.best)
            timing.optimise(lambda: self._seconds_left > 0)
            self._keep(timing.schedule())
            self._retiming_s = self.seconds - began

    def _pace(self, steps: int, share: float = 1) -> Iterator[float]:
        """The share done before each step: of the steps, or of that share of the time left if that is more."""
        began, available = self.seconds, max(share * (self._seconds_left - self._retiming_s), 1e-9)
        for step in range(steps):
            done = max(step / steps, (self.seconds - began) / available if step else 0)
            if done >= 1 or self._is_at_bound:
                return
            yield done

    def _stretch(self, steps: int) -> None:
        """Solve with short headways, then lengthen them little by little while the search goes on.

        Trains then keep their wished order unless another pays. Put in one by one, the last would find no gap for hours.
        """
        first = TUNE[14] or 0.3
        solved = _with_headways(self._problem, first)
        workers = [Worker(solved, self._alone.costs) for _ in range(_THREADS)]
        workers[0].insert(self._by_time, self._seed())
        workers[1].load(workers[0].schedule)
        for done in chain(self._pace(steps, 0.8), [1.0]):
            problem = _with_headways(self._problem, first + (1 - first) * (1 - (1 - done) ** (TUNE[15] or 1.5)))
            timing = Timing(problem, workers[0].schedule, solved)
            if not timing.push_later():
                continue
            if TUNE[16]:
                timing.optimise(lambda: self._seconds_left > 0, (int(TUNE[16]),))
            solved, schedule = problem, timing.schedule()
            for worker in workers:
                worker.restart(problem, schedule)
            self._share_step(workers, TUNE[17] or 20, self._step_work)
            if TUNE[18]:
                print(
                    round(done, 2),
                    int(schedule.cost),
                    int(workers[0].schedule.cost),
                    workers[0].moves,
                    round(self.seconds, 1),
                )
            if done == 1:
                self._keep(workers[0].schedule)

    def _step(self, workers: Sequence[Worker], temperature: float, work: int) -> list[Schedule]:
        if len(self._problem.trains) >= (TUNE[10] or _SHARED_FROM_TRAINS):
            return self._share_step(workers, temperature, work)
        return self._anneal(workers, [self._by_time] * _THREADS, temperature, work)

    def _anneal(
        self, workers: Sequence[Worker], seeds: Sequence[np.ndarray], temperature: float, work: int
    ) -> list[Schedule]:
        runs = [
            self._pool.submit(worker.anneal, own, temperature, work, self._seed())
            for worker, own in zip(workers, seeds, strict=True)
        ]
        return [run.result() for run in runs]

    def _share_step(self, workers: Sequence[Worker], temperature: float, work: int) -> list[Schedule]:
        first, second = workers
        start = first.schedule.copy()
        order = np.roll(self._by_time, self._random.integers(len(self._by_time)))
        bests = self._anneal(
            workers, np.array_split(order, min(_THREADS, len(order))) * (1 + (len(order) == 1)), temperature, work
        )
        # Uphill moves are part of annealing, so each thread's changes are favoured over the old paths.
        ours, theirs = (differing_trains(self._problem, start, worker.schedule) for worker in workers)
        merged = first.fused_with(second.schedule, temperature * (theirs.astype(float) - ours))
        for worker in workers:
            worker.load(merged)
        return [*bests, merged]


def _with_headways(problem: Problem, share: float) -> Problem:
    uses = problem.uses.copy()
    for gap in ("ahead", "behind"):
        uses[gap] = np.ceil(uses[gap] * share)
    return problem._replace(uses=uses)
