"""What the service plan changes."""

from __future__ import annotations

import polars as pl

from assets.report.page import Listing
from assets.report.railway import Railway
from assets.report.wording import Wording, clock, decimal, percent

_UNFOLDED_ROWS = 14


def changes_listing(railway: Railway, changes: pl.DataFrame) -> Listing:
    say = railway.say
    trains = changes.with_columns(
        railway.type_name("train_type"),
        railway.type_name("published_train_type"),
        route=railway.pair("origin_id", "destination_id"),
        leaves_s=pl.coalesce("departure_s", "published_departure_s"),
    )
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
            (
                train["train_no"],
                train["train_type"] or train["published_train_type"],
                train["route"],
                clock(train["leaves_s"]),
                _change(say, train),
            )
            for train in trains.sort("leaves_s", "train_no").iter_rows(named=True)
        ],
        text_columns=(0, 1, 2, 3, 4),
        is_folded=changes.height > _UNFOLDED_ROWS,
    )


def _change(say: Wording, train: dict) -> str:
    if train["published_departure_s"] is None:
        return say("Added", "加開")
    if train["departure_s"] is None:
        return say("Does not run", "停駛")
    minutes, stops, stock = train["shift_min"], train["added_stops"], train["published_train_type"]
    changes = [
        (minutes > 0, say(f"Leaves {minutes} min later", f"延後 {minutes} 分鐘")),
        (minutes < 0, say(f"Leaves {-minutes} min earlier", f"提早 {-minutes} 分鐘")),
        (stops > 0, say(f"Stops added: {stops}", f"增停 {stops} 站")),
        (train["train_type"] != stock, say(f"Was {stock}", f"原為{stock}")),
    ]
    return say("; ", "；").join(text for holds, text in changes if holds)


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
