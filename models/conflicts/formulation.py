"""A timetable as the engine's problem, and the engine's schedule as a timetable.

A train's graph has a layer of operations for each station and each section, with one operation for each track.
Where it passes a station it may instead stop there to wait.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from data_contracts.settings.resolve import ResolveSettings
from models.conflicts.calls import with_scope
from models.conflicts.engine.problem import (
    AT_END,
    AT_START,
    FOLLOW,
    HOLD,
    Operation,
    Problem,
    ProblemBuilder,
    Schedule,
    Target,
    Use,
    visits_in_use,
)
from models.conflicts.routes import EXTRA_TRACK, Layout, Route
from models.network import Network
from models.timetable import DAY_S

# Costs are in seconds of deviation. The small ones only break ties.
_EXTRA_TRACK_COST = 1e6
_CANCEL_COST = 2e7
_ADDED_STOP_COST = 30.0
_OTHER_TRACK_COST = 0.001
_PASSING_WEIGHT = 0.001

_Option = tuple[str | None, tuple[Use, ...], float]
"""A track, what taking it uses, and what it costs."""
_NO_TRACK: list[_Option] = [(None, (), 0.0)]


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    calls: pl.DataFrame
    """The stops of the problem's trains, in its order."""
    tracks: list[str | None]
    """By operation."""
    rows: np.ndarray
    """By operation: the row of `calls` if it is at a station, else −1."""

    def for_late_running(self) -> Problem:
        """The same problem, but no train may reach or leave a stop before its wished time."""
        operations, targets = self.problem.operations.copy(), self.problem.targets
        timed = np.flatnonzero(operations["first_target"] < operations["last_target"])
        operations["earliest"][timed] = targets["time"][operations["first_target"][timed]]
        return self.problem._replace(operations=operations)

    def timetable(self, schedule: Schedule) -> pl.DataFrame:
        """`train_no` and `stop_seq` of the trains that run, with their new times and their tracks."""
        visits = schedule.visits[visits_in_use(self.problem, schedule)]
        at_stations = np.flatnonzero(self.rows[visits["operation"]] >= 0)
        operations, tracks = visits["operation"], pl.Series(self.tracks, dtype=pl.String)
        return self.calls[self.rows[operations[at_stations]]].select(
            "train_no",
            "stop_seq",
            arrival_s=pl.Series(visits["start"][at_stations], dtype=pl.Int32),
            departure_s=pl.Series(visits["end"][at_stations], dtype=pl.Int32),
            track=tracks.gather(operations[at_stations]),
            section_track=tracks.gather(operations[at_stations + 1]),
        )


def formulate(
    network: Network,
    stops: pl.DataFrame,
    settings: ResolveSettings,
    corridor: Sequence[str] | None = None,
    repeats: bool = True,
) -> Formulation:
    """`stops` has `min_run_s`, `min_dwell_s` and `weight`. Trains that never touch the corridor are left out."""
    calls = with_scope(stops, corridor).filter(pl.col("station_in_scope").any().over("train_no"))
    graphs, builder = _Graphs(Layout(network), calls, settings), ProblemBuilder(period=DAY_S if repeats else 0)
    trains: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for call in calls.with_row_index("row").iter_rows(named=True):
        trains[call["train_no"]].append(call)
    for train in trains.values():
        builder.add_train(graphs.of(train), _CANCEL_COST * train[0]["weight"])
    return Formulation(builder.build(), calls, graphs.tracks, np.array(graphs.rows, np.int64))


class _Graphs:
    def __init__(self, layout: Layout, calls: pl.DataFrame, settings: ResolveSettings) -> None:
        self.tracks: list[str | None] = []
        self.rows: list[int] = []
        self._layout, self._rules, self._settings = layout, layout.network.rules, settings
        self._operations: list[Operation] = []
        self._options: dict[tuple, list[_Option]] = {}
        self._crossings: set[tuple[str, str, bool]] = set()
        """The sides of stations where some route crosses on its way in (True) or out (False)."""
        self._lines: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        moves = calls.filter("station_in_scope").select("before", "station_id", "after").unique(maintain_order=True)
        for before, station, after in moves.iter_rows():
            for route in layout.routes(before, station, after):
                if route.crosses_on_entry:
                    self._crossings.add((station, layout.side(station, before), True))
                if route.crosses_on_exit:
                    self._crossings.add((station, layout.side(station, after), False))
            if station in layout.signal_junctions and before and after:
                self._lines[station].add(tuple(sorted((before, after))))

    def of(self, train: list[dict[str, Any]]) -> list[Operation]:
        self._operations = []
        layer = self._add([], -1, _NO_TRACK, train[0]["arrival_s"], 0)
        for call in train:
            layer = self._add_station(layer, call)
            if call["after"] is not None:
                options = (
                    self._section_options(call["station_id"], call["after"]) if call["section_in_scope"] else _NO_TRACK
                )
                weight = call["weight"] if call["is_stop"] else _PASSING_WEIGHT
                layer = self._add(layer, -1, options, call["departure_s"], call["min_run_s"], weight)
        # The last dwell is rigid, so the cost of the last arrival falls on its end.
        self._add(layer, -1, _NO_TRACK, train[-1]["departure_s"], 0, train[-1]["weight"])
        return self._operations

    def _add_station(self, previous: list[int], call: dict[str, Any]) -> list[int]:
        before, station, after, arrival_s = call["before"], call["station_id"], call["after"], call["arrival_s"]
        options = self._station_options(before, station, after) if call["station_in_scope"] else _NO_TRACK
        if before is None or after is None:
            return self._add(previous, call["row"], options, arrival_s, call["min_dwell_s"], is_rigid=True)
        if call["is_stop"] or call["departure_s"] > arrival_s:
            weight = call["weight"] if call["is_stop"] else _PASSING_WEIGHT
            return self._add(previous, call["row"], options, arrival_s, call["min_dwell_s"], weight)
        layer = self._add(previous, call["row"], options, arrival_s, 0, is_rigid=True)
        if call["station_in_scope"]:
            rules = self._rules.at(station)
            waiting = [(track, uses, cost + _ADDED_STOP_COST) for track, uses, cost in options]
            layer += self._add(
                previous, call["row"], waiting, arrival_s, 1, penalties=(rules.braking_s, rules.starting_s)
            )
        return layer

    def _add(
        self,
        previous: list[int],
        row: int,
        options: list[_Option],
        wished_s: int,
        duration: int,
        weight: float = 0,
        is_rigid: bool = False,
        penalties: tuple[int, int] = (0, 0),
    ) -> list[int]:
        settings, first = self._settings, len(self._operations)
        earliest, latest = wished_s - settings.max_early_s, wished_s + settings.max_late_s
        targets = (Target(wished_s, weight * settings.early_weight, weight),) if weight else ()
        for track, uses, cost in options:
            self._operations.append(
                Operation(previous, duration, earliest, latest, uses, targets, cost, is_rigid, *penalties)
            )
            self.tracks.append(track)
            self.rows.append(row)
        return list(range(first, len(self._operations)))

    def _priced(self, uses: dict[str, tuple[Use, ...]]) -> list[_Option]:
        return [
            (track, own, _EXTRA_TRACK_COST if track == EXTRA_TRACK else rank * _OTHER_TRACK_COST)
            for rank, (track, own) in enumerate(uses.items())
            if track != EXTRA_TRACK or self._settings.extra_tracks
        ]

    def _section_options(self, start: str, end: str) -> list[_Option]:
        if (start, end) not in self._options:
            at_start, at_end = self._rules.at(start), self._rules.at(end)
            uses: dict[str, tuple[Use, ...]] = {}
            opposing = [*self._layout.section_tracks(end, start), EXTRA_TRACK]
            for track in (*self._layout.section_tracks(start, end), EXTRA_TRACK):
                lane = "section", start, end, track
                uses[track] = (Use(FOLLOW, lane, lane, at_start.following_s, at_end.following_s),)
                if track in opposing:
                    uses[track] = (
                        Use(HOLD, None, ("section", end, start, track), at_end.opposing_s, at_start.opposing_s),
                        *uses[track],
                    )
            self._options[start, end] = self._priced(uses)
        return self._options[start, end]

    def _station_options(self, before: str | None, station: str, after: str | None) -> list[_Option]:
        key = before, station, after
        if key not in self._options:
            routes = (*self._layout.routes(before, station, after), Route(EXTRA_TRACK))
            self._options[key] = self._priced({route.track: self._route_uses(*key, route) for route in routes})
        return self._options[key]

    def _route_uses(self, before: str | None, station: str, after: str | None, route: Route) -> tuple[Use, ...]:
        lane, rules = ("track", station, route.track), self._rules.at(station)
        # A hold of no length, by a train that passes, would have no place in the lane's order.
        uses = [Use(HOLD, lane, lane, max(self._layout.reoccupation_s(station), 1), 0)]
        gaps = rules.crossing_arrival_departure_s, rules.crossing_departure_arrival_s
        if before is not None:
            uses += self._throat_uses(
                (station, self._layout.side(station, before)), True, route.crosses_on_entry, *gaps
            )
        if after is not None:
            uses += self._throat_uses(
                (station, self._layout.side(station, after)), False, route.crosses_on_exit, *gaps[::-1]
            )
        if station in self._lines and before and after:
            own = tuple(sorted((before, after)))
            uses.append(Use(AT_END, ("junction", station, own), None, 0, 0))
            for line in sorted(self._lines[station] - {own}):
                uses.append(Use(AT_END, None, ("junction", station, line), rules.junction_s, rules.junction_s))
        return tuple(uses)

    def _throat_uses(
        self, throat: tuple[str, str], is_entry: bool, crosses: bool, ahead: int, behind: int
    ) -> list[Use]:
        """A side has a lane for arrivals that cross, one for those that do not, and likewise for departures."""
        rivals = [True] * ((*throat, not is_entry) in self._crossings) + [False] * crosses
        own = "throat", *throat, is_entry, crosses
        return [
            Use(
                AT_START if is_entry else AT_END,
                None if rank else own,
                ("throat", *throat, not is_entry, rival),
                ahead,
                behind,
            )
            for rank, rival in enumerate(rivals)
        ]
