"""The program as the study writes it, in Pyomo, handed whole to HiGHS: the reference, and exact on small cases."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from models.plan.clock import Clock
from models.plan.problem import TOLERANCE, Problem
from models.plan.whole_seats import Plan
from models.solver_run import Status

Trip = tuple[int, int, int]
"""A candidate, and the stops where a passenger boards and alights."""


@dataclass(frozen=True)
class PlainResult:
    status: Status
    plan: Plan | None = None
    objective: float | None = None
    bound: float | None = None


def solve_plain(problem: Problem, clock: Clock, gap: float = 0, *, whole_seats: bool = True) -> PlainResult:
    """Without `whole_seats` the seats are continuous, as the study had them, and no plan is returned."""
    if any(not problem.matrix[[row]].nnz for row in np.flatnonzero(problem.most < -TOLERANCE)):
        return PlainResult("infeasible")
    index = _Index(problem)
    model = _model(problem, index, whole_seats)
    solver = Highs()
    solver.set_instance(model)
    result = solver.solve(
        model,
        time_limit=max(clock.left_s, 0.1),
        rel_gap=gap,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    ending = result.termination_condition
    if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
        return PlainResult("infeasible")
    bound = result.objective_bound if np.isfinite(result.objective_bound or np.inf) else None
    if result.incumbent_objective is None:
        return PlainResult("no_solution", bound=bound)
    result.solution_loader.load_vars()
    is_optimal = ending == TerminationCondition.convergenceCriteriaSatisfied and not gap
    plan = _plan(model, problem, index) if whole_seats else None
    return PlainResult("optimal" if is_optimal else "feasible", plan, result.incumbent_objective, bound)


class _Index:
    def __init__(self, problem: Problem) -> None:
        market = problem.market
        owners = market.candidates_of(np.arange(len(market.cell))).tolist()
        self.rides: dict[Trip, list[int]] = defaultdict(list)
        for ride, trip in enumerate(zip(owners, market.board.tolist(), market.alight.tolist(), strict=True)):
            self.rides[trip].append(ride)
        pairs = market.cells.select("origin_id", "destination_id").rows()
        hours = [(train.departure_s[train.is_stop] // 3600 % 24).tolist() for train in problem.candidates]
        self.leaving: dict[tuple[str, str, int], list[Trip]] = defaultdict(list)
        """The trips of a pair that leave in an hour, and the cells that they may serve."""
        self.waiting: dict[tuple[str, str, int], set[int]] = defaultdict(set)
        for trip, rides in self.rides.items():
            cells = market.cell[rides].tolist()
            slot = (*pairs[cells[0]], hours[trip[0]][trip[1]])
            self.leaving[slot].append(trip)
            self.waiting[slot].update(cells)


def _model(problem: Problem, index: _Index, whole_seats: bool) -> pyo.ConcreteModel:
    model, market, count = pyo.ConcreteModel(), problem.market, len(problem.candidates)
    seat_kind = pyo.NonNegativeIntegers if whole_seats else pyo.NonNegativeReals
    model.runs = pyo.Var(range(count), domain=pyo.Binary)
    model.stabled = pyo.Var(range(count, len(problem.weights)), domain=pyo.NonNegativeReals)
    model.seats = pyo.Var(list(index.rides), domain=seat_kind)
    served = [(cell, hour) for (_, _, hour), cells in index.waiting.items() for cell in sorted(cells)]
    model.served = pyo.Var(served, domain=seat_kind)
    model.rows = pyo.ConstraintList()
    _one_variant(model, problem)
    _seats_on_legs(model, problem, index)
    _demand(model, problem, index)
    _limits(model, problem)
    passengers = (float(market.worth[market.cell[rides[0]]]) * model.seats[trip] for trip, rides in index.rides.items())
    weights = (float(problem.weights[k]) * model.runs[k] for k in range(count))
    model.worth = pyo.Objective(expr=pyo.quicksum(passengers) + pyo.quicksum(weights), sense=pyo.maximize)
    return model


def _one_variant(model: pyo.ConcreteModel, problem: Problem) -> None:
    for first, service in zip(problem.published.tolist(), problem.services, strict=True):
        model.rows.add(pyo.quicksum(model.runs[first + i] for i in range(len(service.variants))) == 1)


def _seats_on_legs(model: pyo.ConcreteModel, problem: Problem, index: _Index) -> None:
    on_board = defaultdict(list)
    for k, board, alight in index.rides:
        for leg in range(board, alight):
            on_board[k, leg].append(model.seats[k, board, alight])
    for (k, _), seats in on_board.items():
        model.rows.add(pyo.quicksum(seats) <= float(problem.market.seats[k]) * model.runs[k])


def _demand(model: pyo.ConcreteModel, problem: Problem, index: _Index) -> None:
    of_cell = defaultdict(list)
    for slot, trips in index.leaving.items():
        served = {cell: model.served[cell, slot[2]] for cell in sorted(index.waiting[slot])}
        model.rows.add(pyo.quicksum(model.seats[trip] for trip in trips) == pyo.quicksum(served.values()))
        for cell, variable in served.items():
            of_cell[cell].append(variable)
    for cell, variables in of_cell.items():
        model.rows.add(pyo.quicksum(variables) <= float(problem.market.trips[cell]))


def _limits(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Line, fleet, balance, crew and the user's orders, from `models.plan.limits`."""
    columns, matrix = [*model.runs.values(), *model.stabled.values()], problem.matrix
    for row, most in enumerate(problem.most.tolist()):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        if products := [value * columns[column] for value, column in terms if value]:
            model.rows.add(pyo.quicksum(products) <= most)


def _plan(model: pyo.ConcreteModel, problem: Problem, index: _Index) -> Plan:
    market = problem.market
    riders = np.zeros(len(market.cell))
    for slot, trips in index.leaving.items():
        waiting = {cell: round(model.served[cell, slot[2]].value) for cell in index.waiting[slot]}
        for trip in trips:
            seats = round(model.seats[trip].value)
            for ride in index.rides[trip]:
                cell = int(market.cell[ride])
                riders[ride] = taken = min(seats, waiting[cell])
                seats, waiting[cell] = seats - taken, waiting[cell] - taken
    choice = np.flatnonzero([variable.value > 0.5 for variable in model.runs.values()])
    return Plan.of(problem, choice, np.arange(len(riders)), riders)
