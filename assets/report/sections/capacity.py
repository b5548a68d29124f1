"""How much of the line's capacity the trains use."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence

import altair as alt
import polars as pl

from assets.report import charts
from assets.report.page import Control, Figure, Provenance, Tile
from assets.report.railway import Railway
from assets.report.wording import Wording, percent, whole
from models.drawing.positions import Point, is_mapped, map_positions

_MAP_WIDTH, _MAP_HEIGHT, _MAP_MARGIN = 490, 620, 34
_MOST_LABELS = 24
_ON_CORRIDOR = 20
"""How much more a station on the corridor deserves its name on the map."""
_BUSIEST = 24
_BANDS = {"< 50%": "#9cc3de", "50–70%": "#3f86b8", "70–85%": "#eec04f", "85–100%": "#e37f2e", "> 100%": "#b3202c"}


def _band() -> pl.Expr:
    use = pl.col("utilisation")
    passed = pl.sum_horizontal(use >= 0.5, use > 0.7, use > 0.85, use > 1)
    return passed.replace_strict(dict(enumerate(_BANDS)), return_dtype=pl.String)


def _busier_way(sections: pl.DataFrame) -> pl.DataFrame:
    ends = ("from_station_id", "to_station_id")
    ranked = sections.sort("utilisation", *ends, descending=True, nulls_last=True)
    return ranked.filter(pl.struct("view", a=pl.min_horizontal(ends), b=pl.max_horizontal(ends)).is_first_distinct())


def _tooltip(say: Wording) -> list[alt.Tooltip]:
    return [
        alt.Tooltip("label:N"),
        alt.Tooltip("utilisation:Q", title=say("Utilisation", "利用率"), format=".0%"),
        alt.Tooltip("peak_trains:Q", title=say("Peak trains an hour, this way", "此方向尖峰小時列車數"), format=".1~f"),
        alt.Tooltip("capacity_tph:Q", title=say("Capacity an hour, each way", "每方向每小時容量"), format=".1f"),
        alt.Tooltip("tracks:Q", title=say("Tracks", "軌道數")),
    ]


def capacity_tiles(railway: Railway, sections: pl.DataFrame) -> list[Tile]:
    if sections.is_empty():
        return []
    say = railway.say
    use, place = (
        sections.sort("track_utilisation", "from_station_id", descending=True)
        .select("track_utilisation", railway.pair("merged_from_id", "merged_to_id"))
        .row(0)
    )
    busier = _busier_way(sections.with_columns(view=0, utilisation="track_utilisation"))
    over = busier.filter(pl.col("utilisation") > 1).height
    return [
        Tile(
            percent(use),
            say("Highest peak utilisation", "最高尖峰利用率"),
            say(f"estimated; {place}", f"推估值；{place}"),
        ),
        Tile(
            whole(over),
            say("Sections over capacity", "超過容量的區間"),
            say(f"of {busier.height:,}, in their peak hour", f"共 {busier.height:,} 個區間，以尖峰小時計"),
        ),
    ]


def capacity_figures(railway: Railway, sections: pl.DataFrame, views: Mapping[str, str]) -> list[Figure]:
    """`sections` is `section_capacity` or `scenario_capacity`, with the key of one of `views` as `view`."""
    if sections.is_empty():
        return []
    say = railway.say
    is_assumed = "assumed" in sections["tracks_source"] or sections["times_assumed"].any()
    labels: Sequence[Provenance] = ("estimated", "assumed") if is_assumed else ("estimated",)
    controls = (Control("view", say("Show", "顯示"), views, list(views)[-1]),)
    busier = _busier_way(sections.with_columns(utilisation="track_utilisation")).with_columns(
        label=railway.pair(), series=_band()
    )
    measures = ("view", "label", "series", "utilisation", "peak_trains", "capacity_tph", "tracks")
    places, height = _on_page(map_positions(railway.network))
    coordinates = {
        f"{axis}{suffix}": pl.col(end).replace_strict({s: point[n] for s, point in places.items()}, default=None)
        for suffix, end in (("", "from_station_id"), ("2", "to_station_id"))
        for n, axis in enumerate("xy")
    }
    schematic = say(" Stations have no coordinates, so the map is a schematic.", "車站沒有座標，本圖為示意圖。")
    return [
        Figure(
            "map",
            say("Peak utilisation of the network", "路網尖峰利用率"),
            say(
                "Each section is coloured by its trains in the peak hour as a share of its capacity, in the busier "
                "direction. Thin lines are single track, where both directions count together.",
                "各區間依尖峰小時列車數占容量的比例著色，取較繁忙的方向。細線為單線區間，以雙向合計。",
            )
            + ("" if is_mapped(railway.network) else schematic),
            _map(say, height),
            {
                "rows": busier.reverse().select(*measures, **coordinates),
                "network": railway.network.sections.select(**coordinates),
                "names": _labels(railway, places),
            },
            controls=controls,
            labels=labels,
            is_half=True,
        ),
        Figure(
            "busiest-sections",
            say("Busiest sections", "利用率最高的區間"),
            say(
                "Capacity includes a margin that lets delays fade. Beyond the line at 100% trains still run, but they "
                "use up that margin.",
                "容量已含吸收延誤所需的寬裕。超過 100% 的直線時列車仍可行駛，但已占用這段寬裕。",
            ),
            _ranking(say),
            {"rows": _bottlenecks(railway, busier).select(measures)},
            controls=controls,
            labels=labels,
            is_half=True,
        ),
    ]


def _bottlenecks(railway: Railway, sections: pl.DataFrame) -> pl.DataFrame:
    """Sections between two places where trains can overtake or meet share their capacity, and so one bar."""
    merged = sections.with_columns(label=railway.pair("merged_from_id", "merged_to_id"))
    merged = merged.filter(pl.struct("view", "label").is_first_distinct(), pl.col("utilisation") > 0)
    return merged.group_by("view", maintain_order=True).head(_BUSIEST)


def _on_page(positions: Mapping[str, Point]) -> tuple[dict[str, Point], int]:
    """Pixels from the top left, at one scale in both directions, and the map's height."""
    xs, ys = zip(*positions.values(), strict=True)
    width_km, height_km = max(max(xs) - min(xs), 1e-6), max(max(ys) - min(ys), 1e-6)
    scale = min((_MAP_WIDTH - 4 * _MAP_MARGIN) / width_km, (_MAP_HEIGHT - _MAP_MARGIN) / height_km)
    height, left = max(240, round(height_km * scale) + _MAP_MARGIN), (_MAP_WIDTH - width_km * scale) / 2
    top = (height - height_km * scale) / 2
    return {
        station: (round(left + (x - min(xs)) * scale, 1), round(top + (max(ys) - y) * scale, 1))
        for station, (x, y) in positions.items()
    }, height


def _labels(railway: Railway, places: Mapping[str, Point]) -> pl.DataFrame:
    """The main stations' names, each on a side where it covers neither a line nor another name."""
    track = [
        (x + (places[end][0] - x) * step / 4, y + (places[end][1] - y) * step / 4)
        for start, (x, y) in places.items()
        for end in railway.network.neighbours[start]
        for step in range(3)
    ]
    boxes: list[tuple[float, float, float]] = []
    rows: list[tuple] = []
    studied = set(railway.corridor or places)
    for station in sorted(places, key=lambda s: (-railway.weights[s] * (_ON_CORRIDOR if s in studied else 1), s)):
        (x, y), name = places[station], railway.names[station][:26]
        width = sum(11.5 if unicodedata.east_asian_width(letter) in "WF" else 6.2 for letter in name)
        if len(rows) == _MOST_LABELS or any(abs(x - row[1]) + abs(y - row[2]) < 30 for row in rows):
            continue
        sides = [(x + 9, y), (x - 9 - width, y), (x - width / 2, y - 14), (x - width / 2, y + 14)]
        corners = [(x + 5, y + 12), (x - 5 - width, y - 12), (x + 5, y - 12), (x - 5 - width, y + 12)]
        for left, middle in (*sides, *corners):
            right = left + width
            covers_line = any(left - 3 < px < right + 3 and abs(py - middle) < 8 for px, py in track)
            covers_name = any(left < b + 4 and a - 4 < right and abs(row - middle) < 14 for a, b, row in boxes)
            if left >= 0 and right <= _MAP_WIDTH and not covers_line and not covers_name:
                boxes.append((left, right, middle))
                rows.append((name, x, y, (left + right) / 2, middle))
                break
    schema = {"name": pl.String, **dict.fromkeys(("x", "y", "text_x", "text_y"), pl.Float64)}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _map(say: Wording, height: int) -> dict:
    def at(x: str, y: str) -> tuple[alt.X, alt.Y]:
        return alt.X(f"{x}:Q", scale=None, axis=None), alt.Y(f"{y}:Q", scale=None, axis=None)

    chart = alt.layer(
        charts.rows("network").mark_rule(strokeWidth=1.5, color="#cdd4dc").encode(*at("x", "y"), x2="x2:Q", y2="y2:Q"),
        charts.rows()
        .mark_rule(strokeCap="round")
        .encode(
            *at("x", "y"),
            x2="x2:Q",
            y2="y2:Q",
            color=charts.colour(_BANDS, symbolStrokeWidth=5),
            strokeWidth=alt.when(alt.datum.tracks > 1).then(alt.value(5.5)).otherwise(alt.value(2.5)),
            tooltip=_tooltip(say),
        ),
        charts.rows("names")
        .mark_circle(size=24, color="white", stroke=charts.INK, strokeWidth=1, opacity=1)
        .encode(*at("x", "y")),
        charts.rows("names").mark_text(fontSize=11.5, color=charts.INK).encode(*at("text_x", "text_y"), text="name:N"),
    )
    return charts.finished(chart.properties(width=_MAP_WIDTH, height=height))


def _ranking(say: Wording) -> dict:
    bars = (
        charts.rows()
        .mark_bar(height=alt.RelativeBandSize(0.68))
        .encode(
            y=alt.Y("label:N", sort=None, title=None, axis=alt.Axis(labelLimit=250)),
            x=alt.X("utilisation:Q", title=say("Peak utilisation", "尖峰利用率"), axis=alt.Axis(format="%")),
            color=charts.colour(_BANDS).legend(None),
            tooltip=_tooltip(say),
        )
    )
    full = charts.rows().transform_sample(1).mark_rule(color=charts.INK).encode(x=alt.datum(1))
    return charts.finished(alt.layer(bars, full).properties(height=alt.Step(25)))
