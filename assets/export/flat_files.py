"""Rows as CSV or Parquet, a batch at a time."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq

from assets.export.request import Written
from assets.storage.sql import identifier

_BATCH_ROWS = 100_000
# Spreadsheets skip leading blanks, and East Asian ones take the full-width signs too.
_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
_PLAIN_TYPES = ("BOOLEAN", "DATE", "DOUBLE", "FLOAT", "TIMESTAMP", "VARCHAR")


def as_text(column: pl.Expr) -> pl.Expr:
    """With an apostrophe before whatever a spreadsheet would take for a formula."""
    is_formula = column.str.contains(_FORMULA_START) & ~column.str.contains(_NEGATIVE_NUMBER)
    return pl.when(is_formula).then("'" + column).otherwise(column).name.keep()


def plain_batches(rows: duckdb.DuckDBPyRelation) -> Iterator[pl.DataFrame]:
    """At least one frame, of numbers, dates, flags and text only. Lists and the like become text."""
    columns = []
    for position, (name, kind) in enumerate(zip(rows.columns, map(str, rows.types), strict=True), 1):
        if kind.endswith("]"):
            kind = "VARCHAR"
        elif kind.endswith("HUGEINT"):
            kind = "BIGINT"
        elif kind.startswith("DECIMAL"):
            kind = "DOUBLE"
        elif kind not in _PLAIN_TYPES and not kind.endswith(("INT", "INTEGER")):
            kind = "VARCHAR"
        unique = name if name not in rows.columns[: position - 1] else f"{name}_{position}"
        columns.append(f"CAST(#{position} AS {kind}) AS {identifier(unique)}")
    reader = rows.project(", ".join(columns)).to_arrow_reader(_BATCH_ROWS)
    yield pl.DataFrame(reader.schema.empty_table())
    yield from map(pl.DataFrame, reader)


def write_csv(rows: duckdb.DuckDBPyRelation, path: Path) -> Written:
    count, has_zeros = 0, False
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel garbles Chinese
        for number, batch in enumerate(plain_batches(rows)):
            if number == 0:
                header = pl.DataFrame({"name": batch.columns}).select(as_text(pl.col("name"))).transpose()
                header.write_csv(file, include_header=False)
            texts = [column for column in batch if column.dtype == pl.String]
            has_zeros = has_zeros or any(column.str.contains(r"^0\d+$").any() for column in texts)
            safe = batch.with_columns(as_text(pl.col(pl.String)))
            safe.write_csv(file, include_header=False, datetime_format="%Y-%m-%d %H:%M:%S")
            count += batch.height
    note = "Some ids start with 0, which Excel drops when it opens a CSV file. --format xlsx keeps them."
    return Written(f"{count:,} rows", [note] if has_zeros else [])


def write_parquet(rows: duckdb.DuckDBPyRelation, path: Path) -> Written:
    count, reader = 0, rows.to_arrow_reader(_BATCH_ROWS)
    with pq.ParquetWriter(path, reader.schema, compression="zstd") as writer:
        for batch in reader:
            writer.write_batch(batch)
            count += batch.num_rows
    return Written(f"{count:,} rows")
