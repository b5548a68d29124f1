"""Great Expectations suites, derived from the contracts."""

from __future__ import annotations

import logging
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from assets.framework.audit import breaches, parquet_source
from assets.framework.step import Verdict
from data_contracts.table import Table

SAMPLE_ROWS = 5_000
_ONE_AT_A_TIME = threading.Lock()
"""Great Expectations keeps one global context."""


class ExpectationCrashedError(RuntimeError):
    """An expectation could not be evaluated, which says nothing about the data."""


@cache
def _great_expectations() -> tuple[Any, Any]:
    """The library and a batch definition for frames. Importing it takes seconds, so it waits until needed."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("lake").add_dataframe_asset("table")
    return gx, asset.add_batch_definition_whole_dataframe("sample")


@cache
def suite_for(table: Table) -> Any:
    gx, _ = _great_expectations()
    expect = gx.expectations
    names = [column.name for column in table.stored_columns]
    expectations = [expect.ExpectTableColumnsToMatchOrderedList(column_list=names)]
    for column in table.stored_columns:
        if not column.nullable:
            expectations.append(expect.ExpectColumnValuesToNotBeNull(column=column.name))
        if column.minimum is not None or column.maximum is not None:
            limits = {"min_value": column.minimum, "max_value": column.maximum}
            expectations.append(expect.ExpectColumnValuesToBeBetween(column=column.name, **limits))
        if column.allowed:
            expectations.append(expect.ExpectColumnValuesToBeInSet(column=column.name, value_set=list(column.allowed)))
    return gx.ExpectationSuite(name=table.name, expectations=expectations)


def check_expectations(
    connection: duckdb.DuckDBPyConnection, table: Table, path: Path, rows: int, *, has_faults: bool
) -> Verdict:
    """Run the table's suite on a frame of bounded size: its first rows, and any that the SQL audit found at fault."""
    if rows == 0:
        return Verdict(True, "no rows")
    source = parquet_source(path)
    query = f"(FROM {source} LIMIT {SAMPLE_ROWS})"
    if has_faults:
        query += f" UNION ALL (FROM {source} WHERE {' OR '.join(breaches(table).values()) or 'false'} LIMIT 100)"
    frame = connection.execute(query).df()
    with _ONE_AT_A_TIME:
        batch = _great_expectations()[1].get_batch(batch_parameters={"dataframe": frame})
        results = batch.validate(suite_for(table), result_format="BOOLEAN_ONLY").results
    failed = [result for result in results if not result.success]
    for result in failed:
        if message := _crash_message(result.exception_info):
            raise ExpectationCrashedError(f"{_label(result)} crashed on {table.name}: {message}")
    met = f"{len(results)} expectations met by {len(frame):,} of {rows:,} rows"
    return Verdict.of([f"{_label(result)} failed" for result in failed], met)


def _label(result: Any) -> str:
    return f"{result.expectation_config.type}({result.expectation_config.kwargs.get('column', '')})"


def _crash_message(info: Any) -> str | None:
    # One record, or one for each metric that raised.
    records = [info] if "raised_exception" in info else info.values()
    return next((record["exception_message"] for record in records if record["raised_exception"]), None)
