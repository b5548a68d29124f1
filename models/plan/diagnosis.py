"""Why there is no plan, and what holds back the one there is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.plan.clock import Clock
from models.plan.limits import Limit
from models.plan.problem import TOLERANCE, Problem
from models.plan.selection import Rows, Selection, rows_that_can_bind
from models.plan.whole_seats import Plan

_MOST_PRICED = 60


@dataclass(frozen=True)
class Binding:
    limit: Limit
    used: float
    available: float
    worth: float = 0
    """What one more unit adds to the objective, in passengers and in passenger-km."""
    passengers: float = 0
    passenger_km: float = 0


class NoPlanError(Exception):
    def __init__(self, conflict: Sequence[Binding]) -> None:
        super().__init__("no plan meets the limits")
        self.conflict = conflict
        """Limits that cannot all be met, with what the ordered trains use of each. Empty if time ran out first."""


def _bundles(problem: Problem, rows: Rows) -> dict[Limit, list[int]]:
    """The rows behind each limit. Limits that only ever bind together, as along a stretch of line, are joined."""
    together: dict[Hashable, list[int]] = defaultdict(list)
    for row, source in enumerate(rows.source):
        limit, span = problem.limits[source], slice(rows.matrix.indptr[row], rows.matrix.indptr[row + 1])
        if limit.kind in ("line", "line_both", "crew"):
            terms = rows.matrix.indices[span].tobytes(), rows.matrix.data[span].tobytes()
            together[limit.kind, limit.hour, round(rows.most[row], 6), terms].append(row)
        elif limit.kind != "stabling":
            together[limit].append(row)
    return {
        joined: [row for row in members if problem.limits[rows.source[row]] in parts]
        for members in together.values()
        for joined, parts in _joined([problem.limits[rows.source[row]] for row in members])
    }


def _joined(limits: Sequence[Limit]) -> Iterator[tuple[Limit, set[Limit]]]:
    if limits[0].kind not in ("line", "line_both"):
        yield limits[0]._replace(subject=", ".join(dict.fromkeys(limit.subject for limit in limits))), set(limits)
        return
    left = list(limits)
    while left:
        stretch = left.pop(0)
        parts = {stretch}
        while touching := [
            o for o in left if stretch.to_station_id == o.station_id or stretch.station_id == o.to_station_id
        ]:
            other = touching[0]
            is_after = stretch.to_station_id == other.station_id
            stretch = (
                stretch._replace(to_station_id=other.to_station_id)
                if is_after
                else stretch._replace(station_id=other.station_id)
            )
            parts.add(other)
            left.remove(other)
        yield stretch, parts


def _use(problem: Problem, limit: Limit, rows: Sequence[int] | np.ndarray, activity: np.ndarray) -> tuple[float, float]:
    """Units used and available, on the limit's tightest row."""
    row = max(rows, key=lambda row: activity[row] - problem.most[row])
    available = problem.resources.fleet[limit.subject].sets if limit.kind == "fleet" else problem.most[row]
    return float(available + activity[row] - problem.most[row]), float(available)


def limits_in_conflict(problem: Problem, clock: Clock) -> list[Binding]:
    """Limits that no choice meets together, none of them needlessly, if time allows. By Junker's QuickXplain."""
    rows = rows_that_can_bind(problem)
    selection, bundles = Selection(problem, rows), _bundles(problem, rows)
    nothing, free, published = np.zeros(len(problem.weights)), problem.open_services, problem.published
    shares_fail = selection.best_shares(nothing, free, published) == -np.inf

    def clash(limits: Sequence[Limit]) -> bool:
        most = rows.most.copy()
        most[[row for limit in bundles.keys() - set(limits) for row in bundles[limit]]] = np.inf
        selection.set_most(most)
        if shares_fail:
            selection.best_shares(nothing, free, published)
        else:
            selection.best_choice(nothing, free, published, clock.left_s / 4)
        return selection.is_infeasible

    ordered = published + [service.variants.index(service.ordered) for service in problem.services]
    activity = problem.matrix @ problem.columns(ordered)
    use = {limit: _use(problem, limit, rows.source[members], activity) for limit, members in bundles.items()}
    # Earlier limits are preferred: the user's orders, then what those and the published trains break.
    ranked = sorted(bundles, key=lambda one: (one.kind not in ("pin", "ban", "add"), use[one][1] - use[one][0]))
    return [Binding(limit, *use[limit]) for limit in _needed([], ranked, clash, clock)]


def _needed(
    given: list[Limit], suspects: list[Limit], clash: Callable[[Sequence[Limit]], bool], clock: Clock
) -> list[Limit]:
    """Those of `suspects` that clash with `given`, where all of them do and `given` alone does not."""
    if len(suspects) <= 1 or clock.is_up:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    of_second = [] if clash(given + first) else _needed(given + first, second, clash, clock)
    of_first = [] if of_second and clash(given + of_second) else _needed(given + of_second, first, clash, clock)
    return of_first + of_second


def binding_limits(problem: Problem, plan: Plan, profit: np.ndarray, clock: Clock) -> list[Binding]:
    """The limits that one more unit of would raise the bound at the final prices, and every fleet and crew."""
    rows = rows_that_can_bind(problem)
    selection, bundles = Selection(problem, rows), _bundles(problem, rows)
    free, market = problem.open_services, problem.market
    activity = problem.matrix @ problem.columns(plan.choice)
    before = selection.best_shares(profit, free, plan.choice)
    limit_of = {row: limit for limit, members in bundles.items() for row in members}
    priced = list(dict.fromkeys(limit_of[row] for row in selection.priced_rows() if row in limit_of))
    priced.sort(key=lambda limit: limit.kind not in ("fleet", "crew"))
    found = []
    for limit in priced[:_MOST_PRICED]:
        if clock.is_up and limit.kind not in ("fleet", "crew"):
            break
        most = rows.most.copy()
        most[bundles[limit]] += 1
        selection.set_most(most)
        worth = selection.best_shares(profit, free, plan.choice) - before
        if np.isfinite(worth) and worth >= 0.1 * market.mean_worth:
            use = _use(problem, limit, rows.source[bundles[limit]], activity)
            found.append(Binding(limit, *use, worth, worth / market.mean_worth, worth / market.worth_per_km))
    listed = {(one.limit.kind, subject) for one in found for subject in one.limit.subject.split(", ")}
    rest = defaultdict(list)
    for row, limit in enumerate(problem.limits):
        if limit.kind in ("fleet", "crew") and limit[:2] not in listed:
            rest[limit].append(row)
    found += [Binding(limit, *_use(problem, limit, members, activity)) for limit, members in rest.items()]
    return sorted([*found, *full_trains(problem, plan)], key=lambda one: -one.worth)


def full_trains(problem: Problem, plan: Plan) -> Iterator[Binding]:
    """Each train on which one more seat would be sold, with the best run of unserved trips that it could take."""
    market = problem.market
    unserved = market.trips - np.bincount(market.cell[plan.rides], plan.riders, len(market.trips))
    owners, km = market.candidates_of(plan.rides), market.km
    for k in plan.choice[market.seats[plan.choice] > 0]:
        train, rides = problem.candidates[k], market.rides_of(k)
        stops = [station for station, is_stop in zip(train.stations, train.is_stop, strict=True) if is_stop]
        own, riders = plan.rides[owners == k], plan.riders[owners == k]
        load = np.cumsum(
            np.bincount(market.board[own], riders, len(stops)) - np.bincount(market.alight[own], riders, len(stops))
        )
        full = np.flatnonzero(load > market.seats[k] - TOLERANCE)
        waiting = rides.start + np.flatnonzero(unserved[market.cell[rides]] > 0)
        if len(full) and len(waiting):
            best = [(0.0, 0, 0.0)] * len(stops)
            for ride in waiting[np.argsort(market.alight[waiting], kind="stable")]:
                cell, (worth, people, distance) = market.cell[ride], best[market.board[ride]]
                alight, longer = market.alight[ride], (worth + market.worth[cell], people + 1, distance + km[cell])
                if longer > best[alight]:
                    best[alight:] = [longer] * (len(stops) - int(alight))
            hour = int(train.departure_s[train.is_stop][full[0]] // 3600)
            limit = Limit("seats", train.train_no, stops[full[0]], stops[full[-1] + 1], hour)
            yield Binding(limit, market.seats[k], market.seats[k], *best[-1])
