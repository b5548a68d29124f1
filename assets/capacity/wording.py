"""Capacity results in a planner's words."""

from __future__ import annotations

import polars as pl

from assets.framework import Text
from models.network import Network


def layout_findings(network: Network, layouts: pl.DataFrame) -> list[Text]:
    return []


def layout_assumptions(layouts: pl.DataFrame) -> list[Text]:
    return []
