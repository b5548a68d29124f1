"""The statements in sql/, and the in-memory DuckDB that runs them."""

from __future__ import annotations

import glob
from functools import cache
from pathlib import Path

import duckdb

_PACKAGE = Path(__file__).resolve().parents[1]
SQL_DIR = _PACKAGE / "_sql" if (_PACKAGE / "_sql").is_dir() else _PACKAGE.parent / "sql"
"""A wheel carries sql/ inside this package."""

NO_DOWNLOADS: dict = {"autoinstall_known_extensions": False}


@cache
def statement(name: str) -> str:
    """The text of sql/NAME.sql."""
    return (SQL_DIR / f"{name}.sql").read_text(encoding="utf-8")


def connect(spill_dir: Path | None = None, memory_limit: str = "2GB") -> duckdb.DuckDBPyConnection:
    """An in-memory database that spills to `spill_dir` beyond its memory limit."""
    config = NO_DOWNLOADS | {"memory_limit": memory_limit, "temp_directory": str(spill_dir or "")}
    connection = duckdb.connect(config=config)
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: object) -> str:
    """`text` as a SQL string, for the places that take no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def file_literal(path: Path, pattern: str = "") -> str:
    """A path for DuckDB's readers, which take `[`, `*` and `?` in it for a pattern."""
    return literal(glob.escape(path.as_posix()) + (f"/{pattern}" if pattern else ""))
