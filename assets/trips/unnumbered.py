"""Tickets without numbers: the transport ministry's extracts, and those of any railway."""

from __future__ import annotations

import polars as pl

from assets.inbox import Layout
from assets.trips.records import Kind, Reading, Screened, content_key, day_and_second, is_blank, second_of, train_of
from models.departures.trips import LONGEST_RUN_DAYS, Timing
from models.timetable import DAY_S

_MINISTRY_CARD = Layout(
    "motc_ic",
    {"from": ("刷卡進入車站代碼",), "to": ("刷卡離開車站代碼",), "entry_time": ("刷卡進入車站時間",)},
    {"exit_time": ("刷卡離開車站時間",), "date": ()},
    second_header=True,
)
_MINISTRY_PAPER = Layout(
    "motc_paper",
    {"date": ("乘車日期",), "from": ("票面起站車站代碼",), "to": ("票面迄站車站代碼",)},
    {"entry_time": ("進站時間",), "exit_time": ("出站時間",)},
    second_header=True,
)
_GENERIC = Layout(
    "generic",
    {"service_date": (), "from": ("origin", "origin_id"), "to": ("destination", "destination_id")},
    {"train_no": (), "time": (), "count": ("passengers",)},
)


def _read_ministry(reading: Reading) -> Screened:
    table = reading.table

    def moment(name: str) -> pl.Expr:
        """A full timestamp, or a time on the day of travel."""
        on_the_day = table.dates("date").cast(pl.Datetime("us")) + pl.duration(seconds=table.clocks(name))
        is_clock = pl.col(name).str.strip_chars().str.len_chars() <= 6
        return pl.when(is_clock).then(on_the_day).otherwise(table.timestamps(name).fill_null(on_the_day))

    recorded = pl.coalesce("entered", "left")
    rows = (
        table.rows.with_columns(
            entered=moment("entry_time"),
            left=moment("exit_time"),
            origin=reading.station("from"),
            destination=reading.station("to"),
            persons=pl.lit(1),
        )
        .with_columns(
            day=recorded.dt.date().fill_null(table.dates("date")),
            second=second_of(recorded),
            timing=pl.when(pl.col("entered").is_null()).then(Timing.EXIT.value).otherwise(Timing.START.value),
        )
        .with_columns(key=content_key(reading.kind, "left"))
    )
    return reading.screened(rows, reading.trip_reasons("from", "to"))


def _read_generic(reading: Reading) -> Screened:
    table = reading.table
    if not (reading.has("train_no") or reading.has("time")):
        cure = "Add one of them, or map your column under [ingest.columns.generic]."
        raise table.file.error("the header has neither train_no nor time", cure)
    lag = (pl.col("clock") // DAY_S).fill_null(0)
    rows = (
        table.rows.with_columns(
            date=table.dates("service_date"),
            clock=table.clocks("time"),
            origin=reading.station("from"),
            destination=reading.station("to"),
            persons=pl.when(is_blank("count")).then(1).otherwise(reading.persons("count")),
            train=train_of("train_no"),
            timing=pl.lit(Timing.SERVICE_DAY.value),
        )
        .with_columns(**day_and_second(pl.col("date"), pl.col("clock")), service_lag=lag.clip(0, LONGEST_RUN_DAYS))
        .with_columns(key=content_key(reading.kind, "train"))
    )
    untimed = ("there is neither a train nor a readable time", pl.col("second").is_null() & pl.col("train").is_null())
    return reading.screened(rows, [*reading.trip_reasons("from", "to"), untimed])


KINDS = (
    Kind("motc_ic", (_MINISTRY_CARD,), "gen4", _read_ministry),
    Kind("motc_paper", (_MINISTRY_PAPER,), "gen4", _read_ministry),
    Kind("generic", (_GENERIC,), "gen4", _read_generic),
)
