"""What every timetable reader returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import polars as pl

CALLS = pl.Schema(
    {
        "line": pl.Int64,
        "run": pl.String,  # a train's journey, whatever the days on which it is made
        "station": pl.String,  # as the file writes it
        "station_id": pl.String,
        "arrival_s": pl.Int64,  # either time may be empty, and may wrap at midnight
        "departure_s": pl.Int64,
        "is_stop": pl.Boolean,
        "fault": pl.String,  # why the row is rejected
        "is_sound": pl.Boolean,  # true if it is rejected although nothing is wrong with it, as a bus's row is
    }
)

RUNS = pl.Schema(
    {
        "run": pl.String,  # repeats where one journey is made several times a day
        "shift_s": pl.Int64,  # added to the run's times
        "service": pl.String,  # stands for the days on which it runs
        "train_no": pl.String,
        "spare_no": pl.String,  # its number on days when another train has the same `train_no`
        "type_code": pl.String,
        "traction": pl.String,
        "task": pl.String,
        "via_line": pl.String,
    }
)

DAYS = pl.Schema({"service": pl.String, "service_date": pl.Date})


@dataclass(frozen=True)
class SideFile:
    """A file of a feed, other than the one with the calls."""

    source_file: str
    accepted: int = 0
    superseded: int = 0
    rejects: list[tuple[int, str]] = field(default_factory=list)
    is_needed: bool = True


@dataclass(frozen=True)
class Parsed:
    format: str
    calls_file: str
    calls: pl.DataFrame
    """In running order within each run."""
    runs: pl.DataFrame
    days: pl.DataFrame
    repeated_rows: int = 0
    """Rows left out of `calls` because a later row of the file replaces them."""
    issued: str = ""
    """Sorts versions of one timetable, where the file tells."""
    operators: tuple[str, ...] = ()
    side_files: tuple[SideFile, ...] = ()


def shaped(rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """The schema's columns, empty where `rows` lacks one."""
    missing = [pl.lit(None).alias(name) for name in schema if name not in rows.columns]
    return rows.with_columns(missing).select(pl.col(name).cast(dtype) for name, dtype in schema.items())


def clock_fault(*columns: str) -> pl.Expr:
    """The reason for rejecting a row, if one of these text columns has a value and its twin `COLUMN_s` has none."""
    return pl.coalesce(
        pl.when(pl.col(f"{name}_s").is_null() | (pl.col(f"{name}_s") < 0)).then(
            pl.format(f"unreadable {name} time `{{}}`", name)
        )
        for name in columns
    )


def train_number(column: str) -> pl.Expr:
    """Without what a spreadsheet adds to a number: 7,001 and 7001.0 are train 7001."""
    return pl.col(column).str.replace(r"^(\d+)\.0+$", "${1}").str.replace(r"^(\d{1,3})[,\s](\d{3})$", "${1}${2}")
