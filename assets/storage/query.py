"""An analyst's read-only query."""

from __future__ import annotations

import csv
import json
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from decimal import Decimal
from pathlib import Path
from typing import TextIO

import duckdb

from assets.storage.warehouse import open_views
from assets.storage.workspace import Workspace
from data_contracts.errors import UserError

_TABLE_ROWS = 200
_BATCH_ROWS = 10_000


def print_query(workspace: Workspace, query: str, output_format: str, stream: TextIO) -> None:
    with suppress(OSError):  # a reader may have no right to write
        workspace.prepare()
    with tempfile.TemporaryDirectory() as spill_dir, open_views(workspace.lake, Path(spill_dir)) as connection:
        try:
            statements = connection.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                cure = "Give one SELECT. To write a table to a file, use `railscope export`."
                raise UserError("only one statement that reads is allowed", cure, place="the query")
            if output_format == "table":
                _print_table(connection.sql(query), stream)
            else:
                _STREAMERS[output_format](connection.execute(query), stream)
        except duckdb.Error as error:
            cure = '\n`railscope sql "SHOW TABLES"` lists the tables.' if "Catalog Error" in str(error) else ""
            raise UserError(str(error).strip(), cure, place="the query") from None


def _names(result: duckdb.DuckDBPyConnection) -> list[str]:
    return [column[0] for column in result.description or ()]


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple]:
    while batch := result.fetchmany(_BATCH_ROWS):
        yield from batch


def _print_table(result: duckdb.DuckDBPyRelation, stream: TextIO) -> None:
    with redirect_stdout(stream):
        result.show(max_rows=_TABLE_ROWS, max_width=shutil.get_terminal_size((10_000, 0)).columns, max_col_width=1000)


def _print_csv(result: duckdb.DuckDBPyConnection, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_names(result))
    for row in _rows(result):
        writer.writerow(str(value).lower() if isinstance(value, bool) else value for value in row)


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_json(result: duckdb.DuckDBPyConnection, stream: TextIO) -> None:
    names = _names(result)
    stream.write("[")
    for number, row in enumerate(_rows(result)):
        record = dict(zip(names, map(_json_value, row), strict=True))
        stream.write((",\n" if number else "") + json.dumps(record, ensure_ascii=False, default=str))
    stream.write("]\n")


_STREAMERS = {"csv": _print_csv, "json": _print_json}
