"""Check a simulated day in clock time, row by row. It shares neither arrays nor order with the simulation."""

from __future__ import annotations

import polars as pl

_ROUNDING_S = 0.1


def faults_of_day(day: pl.DataFrame, precedences: pl.DataFrame, recovery_share: float, supplement: float) -> list[str]:
    """Every event must be at the latest of its planned time, its own train's progress and the trains it waits for.

    `day` has the simulation's calls with `primary_arrival_s`, `primary_departure_s`, `real_arrival_s` and
    `real_departure_s`.
    """
    for event in ("arrival", "departure"):
        day = day.join(
            _released(day, precedences, event), on=["train_no", "stop_seq"], how="left", maintain_order="left"
        )

    shortest_dwell_s = pl.col("departure_s") - pl.col("arrival_s") - recovery_share * pl.col("dwell_slack_s")
    ready_s = pl.max_horizontal(
        "departure_s", pl.col("real_arrival_s") + shortest_dwell_s + pl.col("primary_departure_s")
    )
    held_s = pl.col("real_departure_s") - ready_s
    slack_s = pl.col("run_slack_s") + supplement * pl.col("run_s")
    shortest_run_s = pl.col("run_s") + pl.col("run_slack_s") - recovery_share * slack_s + pl.col("primary_arrival_s")

    def arrival_s(margin_s: float) -> pl.Expr:
        leaves_s = pl.col("real_departure_s") + pl.col("restart_s") * (held_s > pl.col("braking_s") + margin_s)
        return pl.max_horizontal("arrival_s", leaves_s.shift().over("train_no") + shortest_run_s, "released_arrival_s")

    departure_s = pl.max_horizontal(ready_s, "released_departure_s")
    bounds = {
        "arrival": (arrival_s(_ROUNDING_S), arrival_s(-_ROUNDING_S)),
        "departure": (departure_s, departure_s),
    }
    faults = []
    for event, (earliest_s, latest_s) in bounds.items():
        real_s = pl.col(f"real_{event}_s")
        is_right = real_s.is_between(earliest_s - _ROUNDING_S, latest_s + _ROUNDING_S)
        wrong = day.with_columns(off_s=real_s - earliest_s).filter(~is_right.fill_null(False))
        faults += [
            f"the {event} of train {train_no} at {station_id} is off by {off_s:+.0f} s"
            for train_no, station_id, off_s in wrong.select("train_no", "station_id", "off_s").iter_rows()
        ]
    return faults


def _released(day: pl.DataFrame, precedences: pl.DataFrame, event: str) -> pl.DataFrame:
    """When the other trains let each arrival, or each departure, happen."""
    ahead = day.select("train_no", "stop_seq", "arrival_s", "departure_s", "real_arrival_s", "real_departure_s")
    is_arrival = pl.col("before_event") == "arrival"
    planned_s = pl.when(is_arrival).then("before_arrival_s").otherwise("before_departure_s")
    real_s = pl.when(is_arrival).then("before_real_arrival_s").otherwise("before_real_departure_s")
    return (
        precedences.filter(after_event=event)
        .select(
            "before_train_no",
            "before_stop_seq",
            "before_event",
            "min_s",
            train_no="after_train_no",
            stop_seq="after_stop_seq",
        )
        .join(ahead.select(pl.all().name.prefix("before_")), on=["before_train_no", "before_stop_seq"])
        .join(ahead, on=["train_no", "stop_seq"])
        .with_columns(gap_s=pl.col(f"{event}_s") - planned_s)
        .filter((pl.col("gap_s") > 0) | (pl.col("gap_s") == pl.col("min_s")))
        .group_by("train_no", "stop_seq")
        .agg((real_s + pl.min_horizontal("min_s", "gap_s")).max().alias(f"released_{event}_s"))
    )
