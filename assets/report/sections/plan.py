"""What the service plan changes."""

from __future__ import annotations

import polars as pl

from assets.report.page import Listing
from assets.report.railway import Railway
from assets.report.wording import Wording, clock, decimal, percent
from models.timetable import Timetable

_UNFOLDED_ROWS = 14


def train_changes(railway: Railway, published: Timetable, planned: Timetable) -> pl.DataFrame:
    """A row for each train that differs: `train_no`, `type`, `route`, `departure_s` and the `change` in words."""
    say = railway.say
    before, after = (_journeys(railway, timetable) for timetable in (published, planned))
    rows = []
    for train_no, train in (before | after).items():
        if train_no not in after:
            changes = [say("Does not run", "停駛")]
        elif train_no not in before:
            changes = [say("Added", "加開")]
        else:
            changes = _differences(say, before[train_no], train)
        if changes:
            rows.append((train_no, train["type"], train["route"], train["departure_s"], say("; ", "；").join(changes)))
    schema = {
        "train_no": pl.String,
        "type": pl.String,
        "route": pl.String,
        "departure_s": pl.Int32,
        "change": pl.String,
    }
    return pl.DataFrame(rows, schema=schema, orient="row").sort("departure_s", "train_no")


def _journeys(railway: Railway, timetable: Timetable) -> dict[str, dict]:
    journeys = timetable.stops.group_by("train_no").agg(
        pl.first("departure_s"),
        from_station_id=pl.first("station_id"),
        to_station_id=pl.last("station_id"),
        stops=pl.col("is_stop").sum().cast(pl.Int32),
    )
    journeys = journeys.join(timetable.trains, on="train_no").with_columns(
        type=railway.type_name(), route=railway.pair()
    )
    return {row["train_no"]: row for row in journeys.iter_rows(named=True)}


def _differences(say: Wording, before: dict, after: dict) -> list[str]:
    minutes, stops = (after["departure_s"] - before["departure_s"]) / 60, after["stops"] - before["stops"]
    changes = [
        (minutes > 0, say(f"Leaves {minutes:.0f} min later", f"延後 {minutes:.0f} 分鐘")),
        (minutes < 0, say(f"Leaves {-minutes:.0f} min earlier", f"提早 {-minutes:.0f} 分鐘")),
        (
            stops != 0,
            say(
                f"{after['stops']} stops, not {before['stops']}",
                f"停靠站由 {before['stops']} 站改為 {after['stops']} 站",
            ),
        ),
        (after["type"] != before["type"], say(f"Was {before['type']}", f"原為{before['type']}")),
    ]
    return [text for holds, text in changes if holds]


def changes_listing(say: Wording, changes: pl.DataFrame) -> Listing:
    return Listing(
        "plan-changes",
        say(f"Trains that the plan changes: {changes.height:,}", f"規劃調整的列車：{changes.height:,} 班"),
        say("All other trains run as published.", "其餘列車依現行班表行駛。"),
        (
            say("Train", "車次"),
            say("Type", "車種"),
            say("From → to", "起站 → 迄站"),
            say("Leaves", "發車"),
            say("Change", "調整"),
        ),
        [
            (train_no, kind, route, clock(departure_s), change)
            for train_no, kind, route, departure_s, change in changes.rows()
        ],
        text_columns=(0, 1, 2, 3, 4),
        is_folded=changes.height > _UNFOLDED_ROWS,
    )


def solver_listing(say: Wording, runs: pl.DataFrame) -> Listing:
    statuses = {
        "optimal": say("Optimal", "最佳解"),
        "feasible": say("Best found", "可行解"),
        "no_solution": say("No solution found", "未找到解"),
        "infeasible": say("No solution exists", "無解"),
    }
    gap = (pl.col("bound") - pl.col("objective")).abs() / pl.col("objective").abs().replace(0, None)
    return Listing(
        "solvers",
        say("Solver runs", "求解紀錄"),
        say(
            "The gap is how much better the best solution could be, where that is known.",
            "差距是最佳解至多可再改善的比例（已知時才列出）。",
        ),
        (say("Stage", "階段"), say("Outcome", "結果"), say("Gap", "差距"), say("Seconds", "秒數")),
        [
            (stage, statuses[status], percent(share, 2), decimal(seconds))
            for stage, status, share, seconds in runs.select("stage", "status", gap, "seconds").rows()
        ],
        text_columns=(0, 1),
        is_folded=True,
    )
