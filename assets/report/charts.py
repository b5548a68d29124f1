"""The look that all charts share, and the kinds that several sections use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import polars as pl

INK, MUTED, GREY = "#1d2733", "#5a6675", "#a9b4c0"
BLUE, PALE_BLUE, TEAL, ORANGE, RED, PURPLE = "#2a6c9e", "#9cc3de", "#3b9689", "#e39a3b", "#c62f35", "#8462a8"

_LEGEND_LETTERS = 52
"""About what fits on one row above a half-width chart."""
_CONFIG = {
    "background": "white",
    "padding": 2,
    "view": {"stroke": None},
    "axis": {
        "domainColor": GREY,
        "tickColor": GREY,
        "gridColor": "#e6eaef",
        "labelColor": MUTED,
        "labelFontSize": 11.5,
        "labelLimit": 210,
        "titleColor": MUTED,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
    },
    "axisQuantitative": {"domain": False, "ticks": False, "tickCount": 5, "labelPadding": 5, "labelSeparation": 8},
    "axisDiscrete": {"ticks": False, "labelPadding": 5, "labelSeparation": 8},
    "legend": {"orient": "top", "title": None, "labelFontSize": 12, "labelColor": INK, "labelLimit": 260, "offset": 8},
    "aria": False,
}


def rows(name: str = "rows") -> alt.Chart:
    """A chart of the figure's frame of that name. Data never enters a spec, where a name could be read as code."""
    return alt.Chart(alt.NamedData(name))


def finished(chart: Any) -> dict[str, Any]:
    return chart.to_dict(validate=False) | {"config": _CONFIG}


def colour(colours: Mapping[str, str], field: str = "series", **legend: Any) -> alt.Color:
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    if len(colours) > 2 and sum(map(len, colours)) > _LEGEND_LETTERS:
        legend = {"columns": 2} | legend
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(**legend) if len(colours) > 1 else None)


def long_form(frame: pl.DataFrame, series: Mapping[str, str]) -> pl.DataFrame:
    """A row for each of the columns that `series` names: `series`, `value`, and `rank` in the stack."""
    others = [column for column in frame.columns if column not in series]
    return pl.concat(
        frame.select(*others, series=pl.lit(label), rank=pl.lit(rank), value=pl.col(column).cast(pl.Float64))
        for rank, (column, label) in enumerate(series.items())
    )


def _tooltip(value_title: str, number_format: str, series_title: str | None) -> list[alt.Tooltip]:
    kind = [alt.Tooltip("series:N", title=series_title)] if series_title else []
    return [alt.Tooltip("label:N"), *kind, alt.Tooltip("value:Q", title=value_title, format=number_format)]


def ranked_bars(
    value_title: str,
    colours: Mapping[str, str] | None = None,
    series_title: str | None = None,
    number_format: str = ",.0f",
    shade: str = BLUE,
) -> dict[str, Any]:
    """Level bars of `label` and `value`, in the order of the rows, stacked by `series` if there are `colours`."""
    chart = (
        rows()
        .mark_bar(height=alt.RelativeBandSize(0.72), color=shade)
        .encode(
            y=alt.Y("label:N", sort=None, title=None),
            x=alt.X("value:Q", title=value_title),
            tooltip=_tooltip(value_title, number_format, series_title),
        )
    )
    if colours:
        chart = chart.encode(color=colour(colours), order="rank:Q")
    return finished(chart.properties(height=alt.Step(21)))


def columns(
    label_title: str | None,
    value_title: str,
    colours: Mapping[str, str],
    series_title: str,
    *,
    labels: Sequence[str] | None = None,
    side_by_side: bool = False,
    number_format: str = ",.0f",
    angle: int = 0,
) -> dict[str, Any]:
    """Upright bars of `label`, `series`, `rank` and `value`. `labels` keeps places for those without rows."""
    axis = alt.Axis(labelAngle=angle, labelOverlap=angle == 0, labelFontSize=10.5 if angle else 11.5, labelLimit=130)
    scale = alt.Scale(domain=list(labels) if labels else alt.Undefined, paddingInner=0.22)
    chart = (
        rows()
        .mark_bar()
        .encode(
            x=alt.X("label:N", sort=None, title=label_title, axis=axis, scale=scale),
            y=alt.Y("value:Q", title=value_title),
            color=colour(colours),
            tooltip=_tooltip(value_title, number_format, series_title),
        )
    )
    chart = (
        chart.encode(xOffset=alt.XOffset("series:N", scale=alt.Scale(domain=list(colours))))
        if side_by_side
        else chart.encode(order="rank:Q")
    )
    return finished(chart.properties(height=230))


HOURS = [f"{hour:02d}" for hour in range(24)]


def hour_label(column: str = "hour") -> pl.Expr:
    return (pl.col(column) % 24).cast(pl.String).str.zfill(2)
