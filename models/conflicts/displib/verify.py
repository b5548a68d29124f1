"""Checks a DISPLIB solution by replaying its events. It shares nothing with the engine."""

from __future__ import annotations

from collections import defaultdict

from data_contracts.displib import DisplibEvent, DisplibProblem, DisplibSolution


def solution_faults(problem: DisplibProblem, solution: DisplibSolution) -> list[str]:
    """What is wrong with a solution; nothing if it is feasible and states its true value."""
    faults: list[str] = []
    latest: dict[int, DisplibEvent] = {}
    holders: dict[str, int] = {}
    released: dict[str, dict[int, int]] = defaultdict(dict)
    for number, event in enumerate(solution.events):
        name = f"event {number} (train {event.train}, operation {event.operation}, time {event.time})"
        if not (0 <= event.train < len(problem.trains) and 0 <= event.operation < len(problem.trains[event.train])):
            return [*faults, f"{name} names no operation"]
        if number and event.time < solution.events[number - 1].time:
            faults.append(f"{name} is earlier than the event before it")
        previous = latest.get(event.train)
        faults += [f"{name} {fault}" for fault in _path_faults(problem, previous, event)]
        for use in problem.trains[event.train][previous.operation].resources if previous else ():
            if holders.get(use.resource) == event.train:
                del holders[use.resource]
            until = released[use.resource]
            until[event.train] = max(until.get(event.train, 0), event.time + use.release_time)
        for use in problem.trains[event.train][event.operation].resources:
            if holders.setdefault(use.resource, event.train) != event.train:
                faults.append(f"{name} takes {use.resource}, which train {holders[use.resource]} holds")
            for train, time in released[use.resource].items():
                if train != event.train and time > event.time:
                    faults.append(f"{name} takes {use.resource}, which train {train} releases at {time}")
        latest[event.train] = event
    for train, operations in enumerate(problem.trains):
        if train not in latest or latest[train].operation != len(operations) - 1:
            faults.append(f"train {train} does not reach its last operation")
    if (value := _value(problem, solution)) != solution.objective_value:
        faults.append(f"the objective is {value}, not {solution.objective_value}")
    return faults


def _path_faults(problem: DisplibProblem, previous: DisplibEvent | None, event: DisplibEvent) -> list[str]:
    operations, faults = problem.trains[event.train], []
    operation = operations[event.operation]
    if event.time < operation.start_lb or (operation.start_ub is not None and event.time > operation.start_ub):
        faults.append("is outside the operation's bounds")
    if previous is None:
        return faults if event.operation == 0 else [*faults, "is not the train's first operation"]
    if event.operation not in operations[previous.operation].successors:
        faults.append(f"is no successor of operation {previous.operation}")
    if event.time - previous.time < operations[previous.operation].min_duration:
        faults.append(f"cuts operation {previous.operation} short")
    return faults


def _value(problem: DisplibProblem, solution: DisplibSolution) -> int:
    times = {(event.train, event.operation): event.time for event in solution.events}
    delays = ((term, times.get((term.train, term.operation), -1) - term.threshold) for term in problem.objective)
    return sum(term.coeff * delay + term.increment for term, delay in delays if delay >= 0)
