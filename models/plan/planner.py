"""From a brief to a plan with its bound, its simulation and its reasons, within one time limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from data_contracts.settings.plan import PlanSettings
from models.choice.simulation import Passengers
from models.plan.clock import Clock
from models.plan.diagnosis import Binding, NoPlanError, binding_limits, limits_in_conflict
from models.plan.feedback import Round, feed_back, simulated
from models.plan.market import total
from models.plan.problem import Brief, Problem, make_problem
from models.plan.schedule import Schedule
from models.plan.search import Search
from models.plan.whole_seats import Plan
from models.solver_run import SolverRun

_SMALL_RIDES, _SMALL_CANDIDATES = 1500, 40
_SMALL_S = _DIAGNOSIS_S = 20
_PROVEN = 1e-6
_NOISE = 2e-5
"""How far the value of a choice with fractional seats may be off, as a share."""


@dataclass(frozen=True, eq=False)
class Planning:
    brief: Brief
    problem: Problem
    published: Round
    """With its best seat allotment as planned, and as it is sold today, without one, as simulated."""
    rounds: Sequence[Round]
    kept: Round
    run: SolverRun
    binding: Sequence[Binding]

    @property
    def gap(self) -> float:
        return self.kept.schedule.plan.gap_to(self.run.bound or 0)


def plan_service(
    brief: Brief,
    passengers: Passengers | None = None,
    clock: Clock | None = None,
    seed: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> Planning:
    """The best plan found in the time. Without `passengers` there is no simulation. Raises `NoPlanError`."""
    settings = brief.settings
    clock = clock or Clock(settings.time_limit_s)
    problem = make_problem(brief)
    search = Search(problem, seed)
    start = allowed_start(search, problem.published, clock)
    progress(f"choosing among {problem.candidate_count:,} candidate trains")
    published, closing_s = published_round(search, passengers, clock)
    has_feedback = passengers is not None and settings.feedback_rounds > 0
    solving = clock.part(0.7 if has_feedback and clock.left_s > 30 * closing_s else 1, keeping_s=closing_s)
    plan = solve(search, search.plan_of(start, clock), settings, solving)
    rounds = [kept := simulated(Schedule(problem, plan), passengers)]
    if passengers is not None and has_feedback:
        progress(f"within {plan.gap_to(search.bound):.2%} of the bound; simulating passengers on the plan")
        rounds, kept = feed_back(
            search, kept, published.schedule, passengers, settings, clock.part(keeping_s=closing_s)
        )
    return concluded(brief, search, published, rounds, kept, clock)


def allowed_start(search: Search, choice: np.ndarray, clock: Clock, *, explain: bool = True) -> np.ndarray:
    start = search.nearest_allowed(choice, clock.part(0.5))
    if start is None:
        is_proven = explain and search.selection.is_infeasible
        raise NoPlanError(limits_in_conflict(search.problem, Clock(_DIAGNOSIS_S)) if is_proven else [])
    return start


def published_round(search: Search, passengers: Passengers | None, clock: Clock) -> tuple[Round, float]:
    """The published timetable's round, and about how long it takes to simulate and report a plan."""
    problem = search.problem
    schedule = Schedule(problem, search.plan_of(problem.published, clock))
    simulating = clock.part()
    published = Round(schedule, passengers.simulate(schedule.timetable) if passengers else None)
    return published, 1.5 * simulating.elapsed_s


def solve(search: Search, start: Plan, settings: PlanSettings, clock: Clock) -> Plan:
    """A plan at least as good as `start`, by the method of the settings. The bound is left in `search`."""
    problem, best = search.problem, start
    scale = start.open_worth or total(problem.market.trips, problem.market.worth) or 1.0
    is_plain = settings.method == "plain"
    search.find_bound(clock.part(0.1 if is_plain else 0.3), scale * float(np.clip(settings.gap / 3, 1e-5, 1e-3)))

    def better(plan: Plan | None) -> Plan:
        return plan if plan and plan.objective > best.objective + 1e-9 * scale else best

    is_small = len(problem.market.cell) <= _SMALL_RIDES and problem.candidate_count <= _SMALL_CANDIDATES
    if is_plain or (settings.method == "auto" and is_small and best.gap_to(search.bound) > _PROVEN):
        from models.plan.plain import solve_plain  # Pyomo is slow to import

        own = clock if is_plain else Clock(min(clock.left_s / 2, _SMALL_S))
        result = solve_plain(problem, own, 0 if is_small else settings.gap)
        best = better(result.plan)
        search.bound = min(search.bound, np.inf if result.bound is None else result.bound)
    if not is_plain and not clock.is_up and len(problem.open_services) and best.gap_to(search.bound) > _PROVEN:
        enough = search.bound - settings.gap * scale
        choice = search.improve(best, clock.part(keeping_s=search.seating_s), enough, _NOISE * scale)
        best = better(search.plan_of(choice, clock))
    return best


def concluded(
    brief: Brief, search: Search, published: Round, rounds: Sequence[Round], kept: Round, clock: Clock
) -> Planning:
    plan = kept.schedule.plan
    binding = binding_limits(search.problem, plan, search.profit, clock.part(0.3))
    is_optimal = abs(search.bound - plan.objective) <= _PROVEN * max(plan.open_worth, 1)
    bound = plan.objective if is_optimal else float(search.bound)
    run = SolverRun("optimal" if is_optimal else "feasible", plan.objective, bound, clock.elapsed_s)
    return Planning(brief, search.problem, published, rounds, kept, run, binding)
