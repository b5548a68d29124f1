"""The fast method: bound by prices, dive to whole trains, then plan parts of the day again while that helps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.plan.clock import Clock
from models.plan.problem import Problem
from models.plan.relaxation import Point, Relaxation
from models.plan.selection import Selection, rows_that_can_bind, without_repeats
from models.plan.whole_seats import Plan, whole_seats

NO_SERVICES = np.zeros(0, int)
STEPS = 100
PATIENCE = 25
SIZES = (8, 30)
DIVE = 0.25
DEBUG = False


@dataclass(frozen=True, eq=False)
class _Trial:
    """A choice with fractional seats."""

    choice: np.ndarray
    value: float
    point: Point


class Search:
    def __init__(self, problem: Problem, seed: int = 1) -> None:
        self.problem = problem
        rows = without_repeats(rows_that_can_bind(problem))
        self.relaxation, self.selection = Relaxation(problem, rows), Selection(problem, rows)
        self.bound = np.inf
        """No plan has a higher objective."""
        self.profit = problem.weights
        """Each column's profit at the prices that gave the bound."""
        self._random = np.random.default_rng(seed)
        self._plans: dict[bytes, Plan] = {}
        self._root = self.relaxation.point.copy()
        self.seating_s = 0.0
        """How long `plan_of` last took."""

    def plan_of(self, choice: np.ndarray, clock: Clock) -> Plan:
        """The choice with whole seats."""
        if choice.tobytes() not in self._plans:
            relaxation = self.relaxation
            relaxation.allow(choice, NO_SERVICES)
            relaxation.run(STEPS)
            seating = clock.part()
            for steps in (STEPS, 2 * STEPS, 2 * STEPS):
                if seating.elapsed_s < seating.limit_s / 3:
                    relaxation.run(steps)
            guess = relaxation.point.riders[relaxation.rides].astype(float)
            plan = whole_seats(self.problem, choice, relaxation.rides, guess, relaxation.promising(), clock.left_s)
            self._plans[choice.tobytes()], self.seating_s = plan, seating.elapsed_s
        return self._plans[choice.tobytes()]

    def nearest_allowed(self, choice: np.ndarray, clock: Clock) -> np.ndarray | None:
        """`choice` if it meets the limits, else one that does with few differences and few trains left out."""
        problem = self.problem
        if problem.allows(choice):
            return choice
        likeness = np.zeros(len(problem.weights))
        likeness[: len(problem.candidates)] = [0.5 * train.runs for train in problem.candidates]
        likeness[choice] = 1
        return self.selection.best_choice(likeness, problem.open_services, choice, max(clock.left_s, 2), slack=1.5)

    def find_bound(self, clock: Clock, precision: float) -> None:
        """Improve the prices until the bound is within `precision` of the best that prices can give."""
        problem, relaxation = self.problem, self.relaxation
        relaxation.allow(problem.published, problem.open_services)
        steps, estimate = STEPS // 2, np.inf
        for _ in range(40):
            epoch = clock.part()
            relaxation.run(steps)
            constant, profit = relaxation.profits()
            bound = constant + self.selection.best_shares(profit, problem.open_services, problem.published)
            earlier, estimate = estimate, relaxation.estimate()
            if DEBUG:
                print("root", steps, round(estimate), round(bound), clock.elapsed_s)
            fall = self.bound - bound
            if bound < self.bound:
                self.bound, self.profit = bound, profit
            has_settled = max(bound - estimate, abs(earlier - estimate), fall) <= precision
            if has_settled or clock.left_s < 1.5 * epoch.elapsed_s:
                break
            steps = min(steps + STEPS // 2, 4 * STEPS)
        self._root = relaxation.point.copy()

    def improve(self, start: np.ndarray, clock: Clock, enough: float, noise: float) -> np.ndarray:
        """A better choice than the allowed choice `start`. Stops at the value `enough`; gains under `noise` do not count."""
        problem, relaxation = self.problem, self.relaxation
        best = self._settled(start)
        relaxation.point = self._root.copy()
        if (trial := self._dive(start, problem.open_services, clock)).value > best.value:
            best = trial
        if DEBUG:
            print("dive", round(best.value), clock.elapsed_s)
        closeness, failures = self._closeness(), 0
        while best.value < enough and failures < PATIENCE and not clock.is_up:
            relaxation.point = best.point.copy()
            free = self._neighbourhood(best.choice, closeness)
            trial = self._dive(best.choice, free, clock, noise, to_beat=best)
            if DEBUG:
                print(
                    "lns",
                    len(free),
                    (trial.choice != best.choice).sum(),
                    round(trial.value - best.value),
                    round(best.value),
                    round(clock.elapsed_s, 1),
                )
            failures = 0 if trial.value > best.value + noise else failures + 1
            if trial.value > best.value:
                best = trial
        return best.choice

    def settle(self, start: np.ndarray, free: np.ndarray, clock: Clock) -> np.ndarray:
        """A choice at least as good as `start`, which differs from it only in the `free` services."""
        trials = [self._settled(start), self._dive(start, free, clock)]
        return max(trials, key=lambda trial: trial.value).choice

    def with_weights(self, start: np.ndarray, weights: np.ndarray, clock: Clock) -> np.ndarray:
        """A good choice when the columns have other weights."""
        relaxation = self.relaxation
        relaxation.weights, relaxation.point = weights, self._root.copy()
        relaxation.allow(start, self.problem.open_services)
        relaxation.run(2 * STEPS)
        choice = self._dive(start, self.problem.open_services, clock).choice
        relaxation.weights = self.problem.weights
        return choice

    def _settled(self, choice: np.ndarray) -> _Trial:
        relaxation = self.relaxation
        relaxation.allow(choice, NO_SERVICES)
        for _ in range(3):
            relaxation.run(STEPS)
        return _Trial(choice, relaxation.estimate(), relaxation.point.copy())

    def _dive(
        self, choice: np.ndarray, free: np.ndarray, clock: Clock, noise: float = 0, to_beat: _Trial | None = None
    ) -> _Trial:
        """Settle the `free` services a few at a time, the clearest first, always keeping an allowed choice at hand."""
        relaxation = self.relaxation
        while len(free):
            relaxation.allow(choice, free)
            relaxation.run(STEPS)
            relaxation.run(STEPS)
            if to_beat and relaxation.estimate() < to_beat.value + noise:
                return to_beat
            share = relaxation.point.share.copy()
            share[len(self.problem.candidates) :] = 0
            liking = share * self._random.uniform(0.7, 1.3, len(share)) if to_beat else share
            rounded = self.selection.best_choice(liking, free, choice, min(clock.left_s / 4, 2), slack=0.02 * len(free))
            choice = choice if rounded is None else rounded
            doubtful = free[np.argsort(liking[choice[free]], kind="stable")]
            doubtful = doubtful[share[choice[doubtful]] < 0.95]
            free = NO_SERVICES if clock.is_up else doubtful[: int(len(doubtful) * (1 - (0.4 if to_beat else DIVE)))]
        return to_beat if to_beat and (choice == to_beat.choice).all() else self._settled(choice)

    def _closeness(self) -> np.ndarray:
        """For each two open services, how far they compete for the same passengers and limits."""
        problem, market = self.problem, self.problem.market
        service = problem.service_of[market.candidates_of(np.arange(len(market.cell)))]
        worth = np.sqrt(market.most * market.worth[market.cell])
        riders = sparse.csr_array((worth, (service, market.cell)), (len(problem.services), len(market.trips)))
        terms = abs(self.selection.rows.matrix[:, : len(problem.candidates)]).tocoo()
        crowd = np.bincount(terms.row)[terms.row]
        shape = (len(problem.services), terms.shape[0])
        limits = sparse.csr_array((1 / crowd, (problem.service_of[terms.col], terms.row)), shape)
        closeness = np.zeros((len(problem.open_services),) * 2)
        for traits in (riders[problem.open_services], limits[problem.open_services]):
            overlap = (traits @ traits.T).toarray()
            size = np.sqrt(np.maximum(overlap.diagonal(), 1e-12))
            closeness += overlap / np.outer(size, size)
        return closeness

    def _neighbourhood(self, choice: np.ndarray, closeness: np.ndarray) -> np.ndarray:
        """A service on which the choice departs from the relaxation, and services close to it."""
        services, random = self.problem.open_services, self._random
        doubt = 1.02 - self._root.share[choice[services]]
        members = [random.choice(len(services), p=doubt / doubt.sum())]
        pull = closeness[members[0]] + 1e-3
        for _ in range(min(random.integers(*SIZES), len(services)) - 1):
            odds = pull**2 * (doubt + 0.1)
            odds[members] = 0
            members.append(random.choice(len(services), p=odds / odds.sum()))
            pull = np.maximum(pull, closeness[members[-1]])
        return services[np.sort(members)]
