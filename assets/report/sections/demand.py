"""Where and when people travel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

import polars as pl

from assets.report import charts
from assets.report.page import Control, Figure, Listing, Provenance
from assets.report.railway import Railway
from assets.report.wording import percent, whole
from models.drawing.lines import station_order

_BUSIEST_STATIONS = 30
_BUSIEST_PAIRS = 10


def od_heat_map(
    railway: Railway, cells: pl.DataFrame, days: Mapping[str, int], set_title: str, labels: Sequence[Provenance]
) -> Figure | None:
    """`cells` has `set`, `hour`, `origin_id`, `destination_id` and whole `trips`, which `days[set]` divides."""
    if cells.is_empty():
        return None
    say, numbers = railway.say, railway.numbers
    used = {*cells["origin_id"].unique(), *cells["destination_id"].unique()}
    everywhere = [station for station in railway.order if station in used or station in railway.network.neighbours]
    packed = cells.filter(pl.col("trips") > 0).select(
        "trips",
        "hour",
        set=pl.col("set").replace_strict(list(days), list(range(len(days)))),
        origin=railway.number("origin_id"),
        destination=railway.number("destination_id"),
    )
    seen = accumulate(railway.network_lines, lambda before, line: station_order([before, line]))
    spec = {
        "days": list(days.values()),
        "lines": [[numbers[station] for station in station_order([line])] for line in (everywhere, *railway.lines)],
        "borders": [len(stations) for stations in seen],
        "words": {
            "hour": say("Hour", "時段"),
            "whole_day": say("Whole day", "全日"),
            "trips": say("Trips a day", "每日旅次"),
            "shown": say("Trips shown", "圖中旅次合計"),
            "from": say("From", "起站"),
            "to": say("To", "迄站"),
        },
    }
    return Figure(
        "od",
        say("Trips between stations", "站間起訖旅次"),
        say(
            "Each cell is the trips from the station on the left to the station on top; darker is more, on a "
            "logarithmic scale. Stations are in line order, so short trips lie along the diagonal and a busy station "
            "shows as a cross. Move the slider for one hour of departure; all hours share one scale.",
            "每一格是左側車站到上方車站的旅次，顏色越深旅次越多（對數刻度）。車站依路線順序排列，"
            "因此短程旅次落在對角線附近，"
            "大站則呈十字形。拖曳滑桿可只看單一出發時段，各時段共用同一色階。",
        ),
        spec,
        {"cells": packed.sort("set", "origin", "destination", "hour"), "stations": railway.stations},
        "od",
        (
            railway.line_control(railway.lines, say("Whole network", "全路網")),
            Control("set", set_title, {str(number): name for number, name in enumerate(days)}),
        ),
        labels,
    )


def station_bars(
    railway: Railway, totals: pl.DataFrame, series: Mapping[str, str], caption: str, labels: Sequence[Provenance]
) -> Figure | None:
    """`totals` has `station_id` and two columns, which `series` names."""
    if totals.is_empty():
        return None
    say = railway.say
    busiest = totals.sort(pl.sum_horizontal(*series), "station_id", descending=True).head(_BUSIEST_STATIONS)
    groups = [busiest["station_id"].to_list(), *railway.stretches]
    places = pl.DataFrame({"station_id": groups}).with_row_index("line").explode("station_id")
    bars = places.join(totals, on="station_id", how="left", maintain_order="left")
    bars = bars.select("line", pl.col(*series).fill_null(0).round(), label=railway.name("station_id"))
    colours = dict(zip(series.values(), (charts.PALE_BLUE, charts.BLUE), strict=True))
    return Figure(
        "stations",
        say("Passengers by station", "各站旅客量"),
        caption + say(" Choose a line to see its stations in order.", "選擇路線可依站序檢視。"),
        charts.columns(
            None, say("Passengers a day", "每日人次"), colours, say("Bar", "項目"), side_by_side=True, angle=-60
        ),
        {"rows": charts.long_form(bars, series)},
        controls=(railway.line_control(railway.stretches, say("Busiest stations", "旅客最多的車站")),),
        labels=labels,
    )


def trips_by_day(railway: Railway, daily: pl.DataFrame, days: int, labels: Sequence[Provenance]) -> Figure | None:
    """`daily` has `travel_date`, `day_type` and `trips`."""
    if daily.height < 2:
        return None
    say = railway.say
    palette = {
        "weekday": charts.BLUE,
        "weekend": charts.PALE_BLUE,
        "long_holiday": charts.ORANGE,
        "makeup_workday": charts.TEAL,
    }
    colours = {say.day_type(name): shade for name, shade in palette.items() if name in daily["day_type"]}
    bars = daily.select(
        label=pl.col("travel_date").dt.day().cast(pl.String),
        series=pl.col("day_type").replace({name: say.day_type(name) for name in palette}),
        rank=0,
        value="trips",
    )
    every_day = [str(day + 1) for day in range(days)]
    return Figure(
        "days",
        say("Trips by day", "每日旅次"),
        say(
            "One bar a day, coloured by the kind of day. A gap is a day without data.",
            "每日一條，依日型著色；空缺表示當日沒有資料。",
        ),
        charts.columns(say("Day", "日"), say("Trips", "旅次"), colours, say("Kind of day", "日型"), labels=every_day),
        {"rows": bars},
        labels=labels,
        is_half=True,
    )


def trips_by_hour(
    railway: Railway, cells: pl.DataFrame, days: Mapping[str, int], labels: Sequence[Provenance]
) -> Figure | None:
    """From the heat map's `cells` and `days`."""
    if cells.is_empty():
        return None
    say = railway.say
    hourly = cells.group_by("set", "hour").agg(pl.col("trips").sum()).sort("set", "hour")
    bars = hourly.select(
        label=charts.hour_label(),
        series="set",
        rank=pl.col("set").replace_strict(list(days), list(range(len(days)))),
        value=pl.col("trips") / pl.col("set").replace_strict(dict(days)),
    )
    colours = dict(zip(days, (charts.BLUE, charts.PALE_BLUE, charts.ORANGE, charts.TEAL), strict=False))
    return Figure(
        "hours",
        say("Trips by hour", "各時段旅次"),
        say("Trips on the whole network by their hour of departure, on one day.", "全路網單日旅次，依出發時段統計。"),
        charts.columns(
            say("Hour", "時"), say("Trips", "旅次"), colours, say("Bar", "項目"), labels=charts.HOURS, side_by_side=True
        ),
        {"rows": bars},
        labels=labels,
        is_half=True,
    )


def busiest_pairs(railway: Railway, pairs: pl.DataFrame, labels: Sequence[Provenance]) -> Listing:
    """`pairs` has `origin_id`, `destination_id` and `trips` a day."""
    say = railway.say
    shares = pairs.select(railway.pair("origin_id", "destination_id"), "trips", share=pl.col("trips") / pl.sum("trips"))
    return Listing(
        "pairs",
        say("Busiest pairs", "旅次最多的起訖對"),
        "",
        (say("From → to", "起站 → 迄站"), say("Trips a day", "每日旅次"), say("Share", "占比")),
        [
            (pair, whole(trips), percent(share, 1))
            for pair, trips, share in shares.sort("trips", descending=True).head(_BUSIEST_PAIRS).rows()
        ],
        labels=labels,
        is_half=True,
    )


def growth_targets(railway: Railway, targets: pl.DataFrame) -> Listing:
    say = railway.say
    statuses = {
        "met": say("Met", "達成"),
        "missed": say("Missed", "未達成"),
        "no_base_trips": say("No trips to grow", "沒有基礎旅次"),
    }
    return Listing(
        "targets",
        say("Growth targets", "成長目標"),
        say(
            "A target is missed where others contradict it, or the growth factors' bounds stop it.",
            "目標彼此矛盾，或受成長倍數的上下限所限時，便無法達成。",
        ),
        (
            say("Target", "目標"),
            say("Outcome", "結果"),
            say("Base", "基礎旅次"),
            say("Asked for", "目標值"),
            say("Forecast", "預測值"),
        ),
        [
            (
                row["name"] or str(row["target"]),
                statuses[row["status"]],
                *map(whole, (row["base_trips"], row["trips"], row["forecast_trips"])),
            )
            for row in targets.iter_rows(named=True)
        ],
        text_columns=(0, 1),
        labels=("forecast",),
    )
