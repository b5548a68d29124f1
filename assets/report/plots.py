"""Pictures of a report's key figures, for the Dagster UI."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import polars as pl
import vl_convert

from assets.report.page import Figure, Page

_WIDTH = 520


def key_plots(page: Page, ids: Collection[str]) -> dict[str, bytes]:
    return {
        figure.title: vl_convert.vegalite_to_png(_as_first_shown(figure)) for figure in page.figures if figure.id in ids
    }


def _as_first_shown(figure: Figure) -> dict[str, Any]:
    choices = {control.name: control.chosen or next(iter(control.options)) for control in figure.controls}
    datasets = {
        name: rows.filter(
            True, *(pl.col(key).cast(pl.String) == choices[key] for key in choices if key in rows)
        ).to_dicts()
        for name, rows in figure.data.items()
    }
    return {"width": _WIDTH} | figure.spec | {"datasets": datasets, "padding": 12}
