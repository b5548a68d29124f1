"""The same problem as a mixed-integer program, for small cases: it proves a schedule optimal, or that there is none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

import highspy
import numpy as np

from models.conflicts.engine.problem import (
    AT_END,
    AT_START,
    FOLLOW,
    HOLD,
    MUST_RUN,
    NEVER,
    NO_LANE,
    Problem,
    Schedule,
)
from models.solver_run import Status

_MOST_OPERATIONS = 3_000
_Event = tuple[int, bool]
"""An operation, and whether its end is meant."""


def solve_exactly(
    problem: Problem, time_limit_s: float, trains: Sequence[int] | None = None
) -> tuple[Status, Schedule | None]:
    """The best schedule of some trains, by default all, where no train can meet the next period's."""
    chosen = range(len(problem.trains)) if trains is None else trains
    size = sum(problem.trains["last_operation"][k] - problem.trains["first_operation"][k] for k in chosen)
    if time_limit_s <= 0 or size > _MOST_OPERATIONS:
        return "no_solution", None
    model = _Model(problem, chosen)
    model.highs.setOptionValue("time_limit", float(time_limit_s))
    model.highs.minimize(model.highs.qsum(model.costs))
    status = model.highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return "infeasible", None
    if model.highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return "no_solution", None
    return "optimal" if status == highspy.HighsModelStatus.kOptimal else "feasible", model.schedule()


class _Model:
    """Times are whole seconds from `zero`. Where a second has ticks, a rank orders the events that share it."""

    def __init__(self, problem: Problem, trains: Sequence[int]) -> None:
        self.problem, self.highs, self.costs = problem, highspy.Highs(), list[Any]()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.members = {k: range(*problem.trains[["first_operation", "last_operation"]][k].item()) for k in trains}
        indices = [index for members in self.members.values() for index in members]
        operations, second = problem.operations[indices], problem.second
        widest = max(problem.uses["ahead"].max(initial=0), 0) + problem.uses["behind"].max(initial=0)
        self.zero = int(operations["earliest"].min()) // second
        # After the last bound or target, running the operations one at a time ends by the horizon.
        last = max(operations["earliest"].max(), problem.targets["time"].max(initial=0))
        last += (operations["duration"] + operations["braking"] + operations["starting"] + widest).sum()
        self.horizon = int(min(last, operations["latest"].max())) // second - self.zero + 1
        self.is_used = {index: self.highs.addBinary() for index in indices}
        self.siblings: dict[tuple, list[int]] = defaultdict(list)
        """Operations with the same predecessors. A path has at most one of them, so they share their start."""
        for index in indices:
            self.siblings[self._predecessors(index) or (-1, index)].append(index)
        self.instants = self._instants()
        kind = highspy.HighsVarType.kInteger if second > 1 else highspy.HighsVarType.kContinuous
        shared = dict.fromkeys(self.instants.values())
        times = {instant: self.highs.addVariable(0, self.horizon, type=kind) for instant in shared}
        ranks = {instant: self.highs.addVariable(0, len(shared)) for instant in shared if second > 1}
        self.times = {event: times[instant] for event, instant in self.instants.items()}
        self.ranks = {event: ranks[instant] for event, instant in self.instants.items() if ranks}
        self.exits = {members[-1] for members in self.members.values()}
        self.arcs: dict[tuple[int, int], Any] = {}
        for train in trains:
            self._add_paths(train)
        for siblings in self.siblings.values():
            self._add_times_and_costs(siblings)
        for one, other in self._rivals():
            self._add_order(one, other)

    def _predecessors(self, index: int) -> tuple[int, ...]:
        operation = self.problem.operations[index]
        rows = self.problem.predecessors[operation["first_predecessor"] : operation["last_predecessor"]]
        return tuple(sorted(set(rows.tolist())))

    def _instants(self) -> dict[_Event, _Event]:
        """For each event, the one whose time it shares. An operation ends when its successors start, if they agree."""
        instants = {(index, False): (group[0], False) for group in self.siblings.values() for index in group}
        following = defaultdict(set)
        for index in self.is_used:
            for before in self._predecessors(index):
                following[before].add(instants[index, False])
        for index in self.is_used:
            instants[index, True] = following[index].pop() if len(following[index]) == 1 else (index, True)
        return instants

    def _require(self, earlier: _Event, later: _Event, gap: int, unless: Any) -> None:
        """`later` is at least `gap` after `earlier`, unless that expression is 1 or more."""
        if self.instants[earlier] == self.instants[later]:
            return
        seconds, ticks = divmod(int(gap), self.problem.second)
        self.highs.addConstr(
            self.times[later] - self.times[earlier] + (self.horizon + abs(seconds)) * unless >= seconds
        )
        if self.ranks and gap >= 0:
            self.highs.addConstr(
                self.ranks[later] - self.ranks[earlier] + (len(self.ranks) + 1) * unless >= min(ticks, 1)
            )

    def _add_paths(self, train: int) -> None:
        problem, members, add = self.problem, self.members[train], self.highs.addConstr
        cancel_cost, runs = float(problem.trains["cancel_cost"][train]), self.is_used[members[0]]
        if cancel_cost >= MUST_RUN:
            add(runs == 1)
        self.costs.append((0.0 if cancel_cost >= MUST_RUN else cancel_cost) * (1 - runs))
        leaving = defaultdict(list)
        for index in members:
            previous = self._predecessors(index)
            for before in previous:
                arc = self.arcs[before, index] = self.highs.addBinary()
                leaving[before].append((index, arc))
                self._require((before, True), (index, False), 0, 1 - arc)
                self._require((index, False), (before, True), 0, 1 - arc)
            if previous:
                add(self.highs.qsum(self.arcs[before, index] for before in previous) == self.is_used[index])
        for index in members[:-1]:
            operation, idle = problem.operations[index], 1 - self.is_used[index]
            add(self.highs.qsum(arc for _, arc in leaving[index]) + idle == 1)
            if operation["is_rigid"]:
                self._require((index, True), (index, False), -operation["duration"], idle)
            extras = [(problem.operations["braking"][after], arc) for after, arc in leaving[index]]
            extras += [(problem.operations["starting"][a], arc) for (a, b), arc in self.arcs.items() if b == index]
            if any(extra for extra, _ in extras):
                added = self.highs.qsum(int(extra) // problem.second * arc for extra, arc in extras)
                add(
                    self.times[index, True] - self.times[index, False] - added
                    >= int(operation["duration"]) // problem.second * (1 - idle)
                )

    def _add_times_and_costs(self, siblings: list[int]) -> None:
        """Siblings that are alike but for their track share their rows, which makes the relaxation far tighter."""
        alike: dict[tuple, list[int]] = defaultdict(list)
        for index in siblings:
            operation = self.problem.operations[index]
            self.costs.append(float(operation["cost"]) * self.is_used[index])
            targets = self.problem.targets[operation["first_target"] : operation["last_target"]].tolist()
            times = operation[["earliest", "latest", "duration"]].item()
            alike[(*times, self.instants[index, True], tuple(targets))].append(index)
        for (earliest, latest, duration, _, targets), members in alike.items():
            idle = 1 - self.highs.qsum(self.is_used[index] for index in members)
            if members[0] not in self.exits:
                self._require((members[0], False), (members[0], True), duration, idle)
            self._add_start(self.times[members[0], False], earliest, latest, targets, idle)

    def _add_start(self, start: Any, earliest: int, latest: int, targets: tuple, idle: Any) -> None:
        add, second = self.highs.addConstr, self.problem.second
        add(start >= (earliest // second - self.zero) * (1 - idle))
        if (latest := latest // second - self.zero) < self.horizon:
            add(start - (self.horizon - latest) * idle <= latest)
        for ticks, early, late, step in targets:
            time = ticks // second - self.zero
            span = self.horizon + abs(time) + 1
            earliness, lateness = self.highs.addVariable(), self.highs.addVariable()
            add(earliness + start + span * idle >= time)
            add(lateness - start + span * idle >= -time)
            self.costs.append(early * second * earliness + late * second * lateness)
            if step:
                is_due = self.highs.addBinary()
                add(start - span * (is_due + idle) <= time - 1)
                self.costs.append(step * is_due)

    def _uses(self, index: int) -> np.ndarray:
        operation = self.problem.operations[index]
        return self.problem.uses[operation["first_use"] : operation["last_use"]]

    def _rivals(self) -> Iterator[tuple[int, int]]:
        lanes = {i: (set(self._uses(i)["enters"]) - {NO_LANE}, set(self._uses(i)["avoids"])) for i in self.is_used}
        for ones, others in combinations(self.members.values(), 2):
            yield from ((one, other) for one, other in product(ones, others) if lanes[one][0] & lanes[other][1])

    def _add_order(self, one: int, other: int) -> None:
        """For each lane that `one` enters and `other` avoids, either goes first."""
        for entry, use in product(self._uses(one), self._uses(other)):
            if entry["enters"] == NO_LANE or entry["enters"] != use["avoids"]:
                continue
            is_behind, idle = self.highs.addBinary(), 2 - self.is_used[one] - self.is_used[other]
            begins, ends = (one, bool(entry["mode"] == AT_END)), (one, bool(entry["mode"] != AT_START))
            behind = use["behind"] + (entry["ahead"] if entry["mode"] == HOLD else 0)
            if use["mode"] == FOLLOW:
                for is_end, gap in ((False, use["ahead"]), (True, use["behind"])):
                    self._require((one, is_end), (other, is_end), gap, idle + 1 - is_behind)
                    self._require((other, is_end), (one, is_end), gap, idle + is_behind)
                continue
            self._require(ends, (other, bool(use["mode"] == AT_END)), behind, idle + 1 - is_behind)
            self._require((other, bool(use["mode"] != AT_START)), begins, use["ahead"], idle + is_behind)
            # A train's last operation never ends.
            if one in self.exits:
                self.highs.addConstr(is_behind <= idle)
            if other in self.exits:
                self.highs.addConstr(1 - is_behind <= idle)

    def schedule(self) -> Schedule:
        problem, schedule = self.problem, Schedule.empty(self.problem)
        values = np.array(self.highs.getSolution().col_value)
        for train, members in self.members.items():
            used = [index for index in members if values[self.is_used[index].index] > 0.5]
            if not used:
                continue
            schedule.lengths[train] = len(used)
            starts = [
                (int(values[self.times[index, False].index] + 1e-4) + self.zero) * problem.second for index in used
            ]
            if self.ranks:
                starts = [t + int(values[self.ranks[i, False].index] + 1e-4) for t, i in zip(starts, used, strict=True)]
            schedule.path(problem, train)[:] = list(zip(used, starts, [*starts[1:], NEVER], strict=True))
            schedule.costs[train] = sum(map(self._cost, used, starts))
        return schedule

    def _cost(self, index: int, start: int) -> float:
        operation = self.problem.operations[index]
        targets = self.problem.targets[operation["first_target"] : operation["last_target"]].tolist()
        shifts = (
            (time - start) * early if start < time else (start - time) * late + step
            for time, early, late, step in targets
        )
        return float(operation["cost"] + sum(shifts))
