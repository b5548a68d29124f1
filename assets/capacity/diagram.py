"""A sample time-distance diagram of a line case, from its simulation."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import vl_convert

from data_contracts.cases.conventional import LineCase
from data_contracts.errors import UserError
from models.capacity.cases.line_capacity import simulated_paths
from models.capacity.cases.line_input import lines_of

_SHOWN_MIN = 120


def write_diagram(case: LineCase, target: Path) -> None:
    if target.suffix.lower() not in (".svg", ".png"):
        raise UserError("a diagram is SVG or PNG", "End the name in .svg or .png.", file=target)
    chart = _chart(case)
    is_svg = target.suffix.lower() == ".svg"
    target.write_bytes(
        vl_convert.vegalite_to_svg(chart).encode() if is_svg else vl_convert.vegalite_to_png(chart, scale=2)
    )


def _chart(case: LineCase) -> dict[str, Any]:
    line, back = lines_of(case)
    there, other = simulated_paths(case, line, back)
    # A case has no distances, so stations are spaced by the mean running time.
    position = np.concatenate([[0], np.cumsum(line.run_s @ line.shares)]).round(3)
    start_s = int(np.median(there.departure_s[:, 0]))
    ways = [(there, position), (other, position[::-1])] if case.tracks == 1 else [(there, position)]
    points: list[dict[str, Any]] = []
    for way, (paths, positions) in enumerate(ways):
        minutes = (np.stack([paths.arrival_s, paths.departure_s], axis=2).reshape(len(paths.kind), -1) - start_s) / 60
        for train in np.flatnonzero((minutes[:, -1] > 0) & (minutes[:, 0] < _SHOWN_MIN)):
            label = {"train": f"{way}-{train}", "type": line.kinds[paths.kind[train]]}
            points += [
                label | {"step": step, "minute": minute, "position": float(positions[step // 2])}
                for step, minute in enumerate(minutes[train].tolist())
            ]
    labels = json.dumps([f"{station.name} ({station.layout})" for station in case.stations])
    station_axis = {
        "values": position.tolist(),
        "labelExpr": f"{labels}[indexof({position.tolist()}, datum.value)]",
        "labelOverlap": False,
    }
    return {
        "title": {
            "text": f"{case.stations[0].name} – {case.stations[-1].name}",
            "subtitle": "Two hours of simulated trains at the safe headways, before the margin is added",
        },
        "width": 1000,
        "height": max(300, 36 * len(position)),
        "data": {"values": points},
        "mark": {"type": "line", "clip": True, "strokeWidth": 1.5},
        "encoding": {
            "x": {"field": "minute", "type": "quantitative", "title": "Minutes", "scale": {"domain": [0, _SHOWN_MIN]}},
            "y": {
                "field": "position",
                "type": "quantitative",
                "title": "Station (layout), spaced by running time",
                "scale": {"domain": [0, float(position[-1])], "reverse": True, "nice": False, "padding": 8},
                "axis": station_axis,
            },
            "color": {"field": "type", "type": "nominal", "title": "Train type"},
            "detail": {"field": "train"},
            "order": {"field": "step", "type": "quantitative"},
        },
    }
