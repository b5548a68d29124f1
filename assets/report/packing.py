"""Frames as compressed typed columns, which static/data.js unpacks. A month's OD would be 30 MB as JSON."""

from __future__ import annotations

import base64
import gzip
from typing import Any

import numpy as np
import polars as pl

_INTEGER_TYPES = ("uint8", "uint16", "int32")


def pack(frame: pl.DataFrame) -> dict[str, Any]:
    return {"length": frame.height, "columns": {column.name: _pack_column(column) for column in frame}}


def _pack_column(column: pl.Series) -> dict[str, Any]:
    if not column.dtype.is_numeric() and column.dtype != pl.Boolean:
        texts = column.cast(pl.String)
        levels = texts.drop_nulls().unique(maintain_order=True)
        codes = texts.cast(pl.Enum(levels)).to_physical().cast(pl.Int32).fill_null(len(levels))
        return _pack_column(codes) | {"levels": [*levels, None]}
    values = (column.cast(pl.UInt8) if column.dtype == pl.Boolean else column).to_numpy()
    kind = "float64"
    if values.dtype.kind in "iu":
        low, high = values.min(initial=0), values.max(initial=0)
        kind = next((name for name in _INTEGER_TYPES if np.iinfo(name).min <= low and high <= np.iinfo(name).max), kind)
    content = values.astype(np.dtype(kind).newbyteorder("<")).tobytes()
    return {"type": kind, "bytes": base64.b64encode(gzip.compress(content, 5, mtime=0)).decode("ascii")}
