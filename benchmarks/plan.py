"""The service plan on TRA's March 2026: `python -m benchmarks.plan [PART ...]`."""

from __future__ import annotations

import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from assets.choice.passengers import scenario_passengers
from assets.framework import ScenarioContext
from assets.framework.ordering import with_upstream
from assets.plan.brief import scenario_brief
from assets.plan.results import plan_checks, plan_result
from assets.storage.scaffold import create_workspace
from assets.storage.workspace import Workspace
from benchmarks.measure import REAL_DATA, measured, print_table
from data_contracts.settings.plan import PlanSettings
from data_contracts.tables.plan import PLAN_TRAINS
from models.plan.clock import Clock
from models.plan.plain import solve_plain
from models.plan.planner import Planning, plan_service
from models.plan.problem import Brief, make_problem
from tests.plan.cases import faults_of, random_brief
from tests.support import CASES, put, refresh, run_scenario

SUNDAY, THURSDAY = "2026-03-08", "2026-03-05"
HALF_HOURS, QUARTERS = [-30, 0, 30], [-30, -15, 0, 15, 30]


@cache
def _workspace(folder: Path) -> Workspace:
    workspace = create_workspace(folder, "tra")
    put(workspace, "timetables", REAL_DATA / "tra" / "timetables" / "2026-03.zip")
    put(workspace, "station_counts", *(REAL_DATA / "tra" / "station_counts").glob("*2026*"))
    refresh(workspace, only=with_upstream(["od_hourly", "station_layouts"]))
    return Workspace.open(folder)


@cache
def _context(folder: Path, day: str = SUNDAY) -> ScenarioContext:
    workspace, text = _workspace(folder), (CASES / "east_growth.toml").read_text(encoding="utf-8")
    (folder / "scenarios" / f"{day}.toml").write_text(text.replace(SUNDAY, day), encoding="utf-8")
    run_scenario(workspace, day, until="choice")
    return ScenarioContext(workspace, day)


def _brief(context: ScenarioContext, *, whole_network: bool = False, **settings: Any) -> Brief:
    corridor = None if whole_network else context.corridor
    return replace(scenario_brief(context), settings=PlanSettings(**settings), corridor=corridor)


def _checked(planning: Planning) -> Planning:
    failed = [verdict.detail for verdict in plan_checks(planning).values() if not verdict.passed]
    assert not failed, failed
    return planning


def _side_by_side(briefs: dict[str, Brief], plain_s: float | None) -> None:
    """The plain model gets `plain_s` on the last brief, and on every one the time that the fast method took."""
    plan_service(random_brief(0, method="fast"))  # compiles
    rows = []
    for name, brief in briefs.items():
        with measured() as cost:
            fast = _checked(plan_service(brief))
        count, published = fast.problem.candidate_count, fast.published.schedule.plan
        figures = (f"{fast.run.objective:,.0f}", f"{fast.run.bound:,.0f}", f"{fast.gap:.2%}")
        rows.append((name, count, "published", "", f"{published.objective:,.0f}", "", ""))
        rows.append((name, count, "fast", cost, *figures))
        for limit_s in (cost.seconds, *([plain_s] if plain_s and name == list(briefs)[-1] else [])):
            with measured() as cost:
                clock = Clock(limit_s)
                plain = solve_plain(make_problem(brief), clock, brief.settings.gap, whole_seats=False)
            figures = ("none" if value is None else f"{value:,.0f}" for value in (plain.objective, plain.bound))
            gap = (
                (plain.bound - plain.objective) / fast.kept.schedule.plan.open_worth
                if plain.objective and plain.bound
                else None
            )
            rows.append((name, count, f"plain, {limit_s:.0f} s", cost, *figures, "" if gap is None else f"{gap:.2%}"))
    print_table(("Case", "Candidates", "Method", "Time and memory", "Objective", "Bound", "Gap"), rows)


def east(folder: Path) -> None:
    _side_by_side({"East line, twins": _brief(_context(folder), gap=0.01)}, plain_s=60)


def network(folder: Path) -> None:
    shifts = {"Network, twins, ±30 min": HALF_HOURS, "Network, twins, ±15 and ±30 min": QUARTERS}
    briefs = {
        name: _brief(_context(folder), whole_network=True, shifts_min=own, gap=0.03) for name, own in shifts.items()
    }
    _side_by_side(briefs, plain_s=None)


def network_long(folder: Path) -> None:
    """What the plain model makes of ten minutes."""
    brief = _brief(_context(folder), whole_network=True, shifts_min=HALF_HOURS, gap=0.03)
    with measured() as cost:
        clock = Clock(600)
        plain = solve_plain(make_problem(brief), clock, 0.03, whole_seats=False)
    print_table(
        ("Time and memory", "Status", "Objective", "Bound"), [(cost, plain.status, plain.objective, plain.bound)]
    )


def gains(folder: Path) -> None:
    """The whole step, with its feedback, at the default settings."""
    context, rows = _context(folder), []
    briefs = {
        "East line": _brief(context),
        "East line, 10 more EMU3000": _brief(context, buy={"emu3000": 10}),
        "Network, ±30 min": _brief(context, whole_network=True, shifts_min=HALF_HOURS),
    }
    for name, brief in briefs.items():
        with measured() as cost:
            planning = _checked(plan_service(brief, scenario_passengers(context)))
        before = planning.published.totals
        for label, one in (("solver", planning.rounds[0]), ("kept", planning.kept)):
            keys = ("passengers", "passenger_km", "simulated_passengers", "simulated_passenger_km")
            gain = (f"{one.totals[key] - before[key]:+,.0f} ({one.totals[key] / before[key] - 1:+.1%})" for key in keys)
            gap = f"{one.schedule.plan.gap_to(planning.run.bound or 0):.2%}"
            rows.append((name, label, one.totals["changed_trains"], gap, *gain, cost if label == "kept" else ""))
    gained = ("Passengers, planned", "Passenger-km, planned", "Passengers, simulated", "Passenger-km, simulated")
    print_table(("Case", "Plan", "Changes", "Gap", *gained, "Time and memory"), rows)


def experiment(folder: Path) -> None:
    """The study's: twins chosen on the east line under four weights on distance, planned and simulated."""
    rows = []
    for day in (SUNDAY, THURSDAY):
        context = _context(folder, day)
        passengers = scenario_passengers(context)
        for exponent in (0, 0.7, 1, 3):
            brief = _brief(context, distance_exponent=exponent, feedback_rounds=0, gap=0.0005)
            planning = _checked(plan_service(brief, passengers))
            trains = plan_result(context, planning).tables[PLAN_TRAINS]
            assert isinstance(trains, pl.DataFrame)
            planned, simulated = trains.filter(~pl.col("is_fixed")).select("^.*_load_factor$").to_numpy().T
            twins = f"{planning.kept.totals['twins']} of {len(planned)}"
            loads = (f"{planned.mean():.2f}", f"{simulated.mean():.2f}", f"{np.abs(planned - simulated).mean():.2f}")
            rows.append((day, exponent, twins, f"{planning.gap:.2%}", *loads))
    header = ("Day", "Exponent", "Twins", "Gap", "Planned load factor", "Simulated", "Mean difference by train")
    print_table(header, rows)


def small(folder: Path) -> None:
    """The fast method beside the plain model's proven optimum."""
    plans, bounds = [], []
    for seed in range(100):
        fast = plan_service(random_brief(seed, method="fast"))
        plain = solve_plain(fast.problem, Clock(120))
        assert plain.status == "optimal" and plain.objective and fast.run.objective and fast.run.bound
        assert not faults_of(fast)
        plans.append(fast.run.objective / plain.objective - 1)
        bounds.append(fast.run.bound / plain.objective - 1)
    bracketed = sum(plan <= 1e-6 and bound >= -1e-6 for plan, bound in zip(plans, bounds, strict=True))
    figures = (f"{share:+.2%}" for share in (np.mean(plans), min(plans), np.mean(bounds), max(bounds)))
    header = ("Cases", "Bracketed", "Plan optimal", "Mean plan", "Worst plan", "Mean bound", "Worst bound")
    print_table(header, [(len(plans), bracketed, sum(plan > -1e-6 for plan in plans), *figures)])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (east, network, gains, experiment, small, network_long)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
            sys.stdout.flush()
