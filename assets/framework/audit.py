"""A table's contract, checked in SQL on every row of a file before it is published."""

from __future__ import annotations

from pathlib import Path

import duckdb

from assets.framework.step import Verdict
from assets.storage.sql import file_literal, identifier, literal
from data_contracts.table import Column, Table


def parquet_source(path: Path) -> str:
    return f"read_parquet({file_literal(path)}, hive_partitioning = false)"


def _column_breaches(column: Column) -> dict[str, str]:
    name = identifier(column.name)
    breaches = {}
    if not column.nullable:
        breaches[f"`{column.name}` is empty"] = f"{name} IS NULL"
    if column.type == "DOUBLE":
        breaches[f"`{column.name}` is not a finite number"] = f"NOT isfinite({name})"
    if column.minimum is not None:
        breaches[f"`{column.name}` is below {column.minimum:g}"] = f"{name} < {column.minimum}"
    if column.maximum is not None:
        breaches[f"`{column.name}` is above {column.maximum:g}"] = f"{name} > {column.maximum}"
    if column.allowed:
        breaches[f"`{column.name}` has an unknown value"] = f"{name} NOT IN ({', '.join(map(literal, column.allowed))})"
    return breaches


def breaches(table: Table) -> dict[str, str]:
    """Each way in which a row can break the contract, with the SQL condition that finds it."""
    of_columns = {fault: sql for column in table.stored_columns for fault, sql in _column_breaches(column).items()}
    return of_columns | {f"“{rule.description}” is broken": f"NOT ({rule.predicate})" for rule in table.rules}


def check_rows(connection: duckdb.DuckDBPyConnection, table: Table, path: Path) -> tuple[int, Verdict]:
    """The file's row count, and whether every row meets the contract and has a key of its own."""
    source, conditions = parquet_source(path), breaches(table)
    counts = "".join(f", count(*) FILTER ({condition})" for condition in conditions.values())
    rows, *broken = connection.execute(f"SELECT count(*){counts} FROM {source}").fetchall()[0]
    faults = [f"{fault} in {count:,} rows" for fault, count in zip(conditions, broken, strict=True) if count]
    if table.key and rows > 1:
        key = ", ".join(map(identifier, table.key))
        # Counting hashes is several times quicker than grouping by text; only a collision needs the exact query.
        hashes = connection.execute(f"SELECT count(DISTINCT hash({key})) FROM {source}").fetchall()[0][0]
        repeats = f"SELECT {key} FROM {source} GROUP BY ALL HAVING count(*) > 1 ORDER BY ALL LIMIT 1"
        if hashes < rows and (repeated := connection.execute(repeats).fetchone()):
            faults.append(f"the key ({', '.join(table.key)}) repeats, as for ({', '.join(map(str, repeated))})")
    return rows, Verdict.of(faults, f"{rows:,} rows meet the contract")
