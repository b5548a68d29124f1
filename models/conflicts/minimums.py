"""The least time that each run and dwell may take."""

from __future__ import annotations

import polars as pl

from models.conflicts.calls import with_neighbours
from models.timetable import Timetable


def with_minimums(timetable: Timetable, quantile: float) -> pl.DataFrame:
    """The stops with `min_run_s`, to the next station, and `min_dwell_s`.

    Timetables hide waits in their times, so each minimum is the train's own time or, if less, that quantile of like
    trains': those of its type that stop at the same ends of the section, or that stop at the station on their way.
    """
    dwell = pl.col("departure_s") - pl.col("arrival_s")
    calls = (
        with_neighbours(timetable.stops)
        .join(timetable.trains.select("train_no", "train_type"), on="train_no", how="left", maintain_order="left")
        .with_columns(run=pl.col("next_arrival_s") - pl.col("departure_s"), stands=pl.col("is_stop") | (dwell > 0))
        .with_columns(
            stands_next=pl.col("stands").shift(-1).over("train_no"),
            is_midway=pl.col("before").is_not_null() & pl.col("after").is_not_null(),
        )
    )
    usual_run = (
        pl.col("run").quantile(quantile, "higher").over("train_type", "station_id", "after", "stands", "stands_next")
    )
    usual_dwell = dwell.quantile(quantile, "higher").over(
        "train_type", "station_id", "before", "after", "is_stop", "stands"
    )
    return calls.select(
        *timetable.stops.columns,
        min_run_s=pl.min_horizontal("run", usual_run).cast(pl.Int32),
        min_dwell_s=pl.when("is_midway").then(pl.min_horizontal(dwell, usual_dwell)).otherwise(dwell).cast(pl.Int32),
    )
