"""List a scenario's conflicts and resolve them, planning again where the planned trains do not fit."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import polars as pl

from assets.conflicts import findings
from assets.framework import Output, ScenarioContext, Step, StepResult, Verdict
from assets.plan.replan import Tightening, replan
from data_contracts.table import Scope
from data_contracts.tables.capacity import STATION_LAYOUTS
from data_contracts.tables.conflicts import (
    CONFLICTS,
    RESOLUTION_PROGRESS,
    RESOLUTION_SUMMARY,
    RESOLVED_STOPS,
    SHORTAGES,
    TRAIN_WAITS,
)
from data_contracts.tables.plan import PLAN_STOPS, PLAN_TRAINS
from data_contracts.tables.runs import SOLVER_RUNS
from models.conflicts import outcomes
from models.conflicts.detector import find_conflicts, running_faults
from models.timetable import Timetable

if TYPE_CHECKING:
    from models.conflicts.resolution import Resolution

_REPORT_EVERY_S = 10


@dataclass(frozen=True, eq=False)
class _Attempt:
    timetable: Timetable
    resolution: Resolution
    shortages: pl.DataFrame
    progress: list[tuple[float, float]]
    revisions: dict[str, StepResult] = field(default_factory=dict)

    @property
    def misfits(self) -> tuple[int, int]:
        return self.shortages.filter(kind="cancelled").height, self.shortages.height


def _attempt(context: ScenarioContext, timetable: Timetable, revisions: dict[str, StepResult]) -> _Attempt:
    from models.conflicts.resolution import resolve

    network, scenario, progress = context.network, context.scenario, list[tuple[float, float]]()

    def note(seconds: float, cost: float) -> None:
        if not progress or seconds // _REPORT_EVERY_S > progress[-1][0] // _REPORT_EVERY_S:
            context.progress(f"resolving conflicts: cost {cost:,.0f} after {seconds:.0f} s")
        progress.append((seconds, cost))

    resolution = resolve(network, timetable, scenario.resolve, context.corridor, scenario.seed, note)
    shortages = outcomes.shortages(network, resolution.wished, resolution.stops, context.corridor)
    return _Attempt(timetable, resolution, shortages, progress, revisions)


def _best_attempt(context: ScenarioContext) -> _Attempt:
    best = latest = _attempt(context, context.wished, {})
    fewer: Counter[tuple[str, int, str | None]] = Counter()
    for _ in range(context.scenario.resolve.replans if context.wished_name == "planned" else 0):
        if latest.shortages.is_empty():
            break
        context.progress(f"{latest.shortages['train_no'].n_unique()} trains do not fit: planning again")
        fewer.update(set(latest.shortages.select("station_id", "hour", "to_station_id").iter_rows()))
        tightenings = [Tightening(*place, trains) for place, trains in sorted(fewer.items(), key=str)]
        plan = replan(context, tightenings, context.scenario.plan.time_limit_s / 2)
        if plan is None:
            break
        trains, stops = (plan.tables[table] for table in (PLAN_TRAINS, PLAN_STOPS))
        assert isinstance(trains, pl.DataFrame) and isinstance(stops, pl.DataFrame)
        latest = _attempt(context, Timetable(trains, stops), {"plan": plan})
        if latest.misfits >= best.misfits:
            break
        best = latest
    return best


def build_resolution(context: ScenarioContext) -> StepResult:
    network, corridor, attempt = context.network, context.corridor, _best_attempt(context)
    resolution = attempt.resolution
    known = context.read(STATION_LAYOUTS).filter(source="known")["station_id"].to_list()
    timetables = {
        "published": context.published.stops,
        context.wished_name: attempt.timetable.stops,
        "resolved": resolution.stops,
    }
    context.progress("listing conflicts")
    conflicts = {name: find_conflicts(network, stops, corridor, known) for name, stops in timetables.items()}
    methods = {"resolved": resolution.stops, "first_come": resolution.first_come}
    summaries = {name: outcomes.summary(resolution.wished, stops) for name, stops in methods.items()}
    waits = outcomes.train_waits(network, resolution.stops)
    left = conflicts["resolved"].select("rule", "station_id", "first_train_no", "second_train_no").iter_rows()
    return StepResult(
        tables={
            CONFLICTS: pl.concat(rows.with_columns(timetable=pl.lit(name)) for name, rows in conflicts.items()),
            RESOLVED_STOPS: resolution.stops,
            TRAIN_WAITS: waits,
            SHORTAGES: attempt.shortages,
            RESOLUTION_SUMMARY: pl.DataFrame([{"method": name, **row} for name, row in summaries.items()]),
            RESOLUTION_PROGRESS: pl.DataFrame(attempt.progress, RESOLUTION_PROGRESS.schema, orient="row"),
            SOLVER_RUNS: resolution.run.as_frame("resolve"),
        },
        checks={
            "no_conflicts": Verdict.of(
                [f"{rule} at {station}: trains {first} and {second}" for rule, station, first, second in left],
                "The detector finds no conflict.",
            ),
            "trains_can_run": Verdict.of(
                running_faults(network, resolution.wished, resolution.stops, corridor),
                "Every train keeps its path, its stops and its minimum times, over routes that it can take.",
            ),
        },
        findings=[
            *findings.on_shortages(network, attempt.shortages),
            findings.on_shifts(summaries["resolved"], summaries["first_come"], corridor is not None),
            *findings.on_replanning(bool(attempt.revisions)),
            *findings.on_conflicts(network, context.wished_name, conflicts[context.wished_name]),
            *findings.on_waits(network, waits),
        ],
        assumptions=findings.assumptions(context.scenario.resolve, resolution.stops, known),
        metadata={"conflicts_before": conflicts[context.wished_name].height, **summaries["resolved"]},
        revisions=attempt.revisions,
    )


STEPS = (
    Step(
        "resolve",
        "Lists the conflicts of the scenario's timetables, and gives each train tracks and times free of them.",
        Scope.SCENARIO,
        "conflicts",
        build_resolution,
        outputs=(
            Output(CONFLICTS),
            Output(RESOLVED_STOPS),
            Output(TRAIN_WAITS),
            Output(SHORTAGES),
            Output(RESOLUTION_SUMMARY),
            Output(RESOLUTION_PROGRESS),
            Output(SOLVER_RUNS, "resolve"),
        ),
        checks={
            "no_conflicts": "A detector that shares nothing with the solver finds no conflict in the result.",
            "trains_can_run": "Each resolved train keeps its path, stops and minimum times, over routes that exist.",
        },
        needs=("network", "timetables", "station_layouts", "plan"),
        consults=("scenario",),
        settings=("base_date", "timetable", "corridor", "seed", "infrastructure", "rules", "resolve"),
    ),
)
