"""The warehouse's tables, one module a stage."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from data_contracts.table import Table


@cache
def all_tables() -> dict[str, Table]:
    """Every table declared in this package, by name."""
    modules = (importlib.import_module(f"{__name__}.{info.name}") for info in pkgutil.iter_modules(__path__))
    tables = (value for module in modules for value in vars(module).values() if isinstance(value, Table))
    return {table.name: table for table in sorted(tables, key=lambda table: table.name)}
