"""Live-board readings, placed on the timetable that the trains were running to."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import polars as pl

from models.delays.events import Events

_TIME_BAND_S = 4 * 3600
_JOURNEY_EDGES_MIN = (0, 30, 60, 120, 180)
# A board that names no scheduled time lists a train that is at, or on its way to, the station.
_TOLERANCE_S = {"scheduled": 600, "unscheduled": 3600}


@dataclass(frozen=True, eq=False)
class ObservedDay:
    day: date
    events: Events
    readings: pl.DataFrame
    """As `match_readings` gives them."""


def match_readings(readings: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    """The readings that belong to a row of `stops`, which may span days, and at most one for each row.

    The columns are `service_date`, `train_no`, `stop_seq` and `delay_s`.
    """
    heard_s = pl.col("updated_at").dt.epoch("s") - pl.col("delay_s")
    due = readings.filter(~pl.col("is_cancelled")).select(
        "train_no",
        "station_id",
        "updated_at",
        pl.col("delay_s").clip(0),
        at_s=(pl.col("travel_date").dt.epoch("s") + pl.col("scheduled_s")).fill_null(heard_s),
        tolerance_s=pl.when(pl.col("scheduled_s").is_null())
        .then(_TOLERANCE_S["unscheduled"])
        .otherwise(_TOLERANCE_S["scheduled"]),
    )
    midnight_s = pl.col("service_date").dt.epoch("s")
    planned = stops.with_columns(at_s=midnight_s + pl.col("arrival_s"), leaves_s=midnight_s + pl.col("departure_s"))
    key = ["service_date", "train_no", "stop_seq"]
    return (
        due.sort("at_s")
        .join_asof(
            planned.sort("at_s").with_columns(arrives_s="at_s"),
            on="at_s",
            by=["train_no", "station_id"],
            strategy="nearest",
            check_sortedness=False,
        )
        .filter(
            pl.col("at_s").is_between(
                pl.col("arrives_s") - pl.col("tolerance_s"), pl.col("leaves_s") + pl.col("tolerance_s")
            )
        )
        .sort(*key, "updated_at", "delay_s")
        .unique(key, keep="last", maintain_order=True)
        .select(*key, "delay_s")
    )


def labelled_readings(observed: ObservedDay) -> pl.DataFrame:
    """The day's readings with their `event`, `train_class`, and a label for each way of grouping them."""
    journey_min = (pl.col("arrival_s") - pl.col("departure_s").first().over("train_no")) / 60
    band = pl.lit(f"{_JOURNEY_EDGES_MIN[-1]:03d}+")
    for low, high in reversed(list(pairwise(_JOURNEY_EDGES_MIN))):
        band = pl.when(journey_min < high).then(pl.lit(f"{low:03d}-{high:03d}")).otherwise(band)
    calls = observed.events.calls.with_row_index("event").with_columns(
        event=2 * pl.col("event") + pl.col("is_first"),
        all=pl.lit("all"),
        day=pl.lit(observed.day.isoformat()),
        journey_min=band,
        time_of_day=pl.col("arrival_s") // _TIME_BAND_S,
        hour=(pl.col("arrival_s") // 3600 % 24).cast(pl.String).str.zfill(2),
    )
    return calls.join(
        observed.readings.select("train_no", "stop_seq", "delay_s"), on=["train_no", "stop_seq"], maintain_order="left"
    )
