"""A DISPLIB problem as the engine's, and the engine's schedule as a DISPLIB solution."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

from data_contracts.displib import DisplibEvent, DisplibOperation, DisplibProblem, DisplibSolution
from models.conflicts.engine.problem import HOLD, NEVER, Operation, Problem, ProblemBuilder, Target, Use
from models.conflicts.engine.solve import Limits, Progress, solve
from models.solver_run import SolverRun

SECOND = 1 << 20
"""A resource changes hands no sooner than one of these ticks after it is freed. That orders the events of an instant,
and forbids two trains to swap."""
_PATIENCE = 8


@dataclass(frozen=True)
class Dispatch:
    run: SolverRun
    solution: DisplibSolution | None


def formulate(problem: DisplibProblem) -> Problem:
    targets: dict[tuple[int, int], list[Target]] = defaultdict(list)
    for term in problem.objective:
        targets[term.train, term.operation].append(
            Target(term.threshold * SECOND, 0, term.coeff / SECOND, term.increment)
        )
    builder = ProblemBuilder(SECOND)
    for train, operations in enumerate(problem.trains):
        predecessors: list[list[int]] = [[] for _ in operations]
        for position, operation in enumerate(operations):
            for successor in operation.successors:
                predecessors[successor].append(position)
        builder.add_train(
            [
                _operation(operation, predecessors[position], targets[train, position])
                for position, operation in enumerate(operations)
            ]
        )
    return builder.build()


def _operation(operation: DisplibOperation, predecessors: list[int], targets: list[Target]) -> Operation:
    return Operation(
        predecessors,
        operation.min_duration * SECOND,
        operation.start_lb * SECOND,
        NEVER if operation.start_ub is None else min((operation.start_ub + 1) * SECOND - 1, NEVER),
        tuple(Use(HOLD, use.resource, use.resource, use.release_time * SECOND or 1, 0) for use in operation.resources),
        tuple(targets),
    )


def dispatch(problem: DisplibProblem, time_limit_s: float, seed: int = 1, progress: Progress | None = None) -> Dispatch:
    formulated = formulate(problem)
    run, schedule = solve(formulated, Limits(time_limit_s, _PATIENCE), seed, progress)
    if schedule is None:
        return Dispatch(run, None)
    events, value = [], 0
    for train, first in enumerate(formulated.trains["first_operation"].tolist()):
        events += [(start, train, index - first) for index, start, _ in schedule.path(formulated, train).tolist()]
    starts = {(train, operation): ticks // SECOND for ticks, train, operation in events}
    for term in problem.objective:
        start = starts.get((term.train, term.operation))
        if start is not None and start >= term.threshold:
            value += term.coeff * (start - term.threshold) + term.increment
    listed = [
        DisplibEvent(time=ticks // SECOND, train=train, operation=index) for ticks, train, index in sorted(events)
    ]
    bound = value if run.status == "optimal" else min(int(run.bound or 0), value)
    return Dispatch(replace(run, objective=value, bound=bound), DisplibSolution(objective_value=value, events=listed))
