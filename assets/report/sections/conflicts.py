"""Conflicts, and what resolving them costs."""

from __future__ import annotations

from itertools import pairwise

import polars as pl

from assets.report import charts
from assets.report.page import Figure, Listing
from assets.report.railway import Railway
from assets.report.wording import Wording, whole

_PLACES_SHOWN = 12
_SHIFT_LIMITS_MIN = (0, 1, 2, 5, 10, 20, 30)


def _rules(say: Wording) -> dict[str, str]:
    return {
        "following": say("Following", "同向續行"),
        "opposing": say("Single track", "單線對向"),
        "platform": say("Platform", "同股道"),
        "crossing": say("Crossing", "平面交叉"),
        "junction": say("Junction", "分歧點"),
    }


def _place(railway: Railway) -> pl.Expr:
    """A station, or a section by its ends in line order."""
    start, end = railway.name("station_id"), railway.name("to_station_id")
    is_reversed = railway.number("station_id") > railway.number("to_station_id")
    section = pl.when(is_reversed).then(pl.format("{} – {}", end, start)).otherwise(pl.format("{} – {}", start, end))
    return pl.coalesce(section, start)


def conflict_marks(railway: Railway, conflicts: pl.DataFrame) -> pl.DataFrame:
    """For the time-distance diagram."""
    say = railway.say
    detail = pl.format(
        say("Trains {} and {}: {} s short of {} s{}", "車次 {} 與 {}：尚缺 {} 秒（規定 {} 秒）{}"),
        "first_train_no",
        "second_train_no",
        "shortfall_s",
        "required_s",
        pl.when("on_estimated_times").then(pl.lit(say(", on estimated times", "，依推估時刻"))).otherwise(pl.lit("")),
    )
    return conflicts.sort("time_s", "station_id").select(
        "time_s",
        view="timetable",
        start=railway.number("station_id"),
        end=pl.coalesce(railway.number("to_station_id"), railway.number("station_id")),
        title=pl.format("{} · {}", pl.col("rule").replace(_rules(say)), _place(railway)),
        detail=detail,
    )


def conflict_places(railway: Railway, conflicts: pl.DataFrame) -> Figure | None:
    """For the conflicts of one timetable."""
    if conflicts.is_empty():
        return None
    say, rules = railway.say, _rules(railway.say)
    counts = conflicts.group_by("rule", label=_place(railway)).agg(value=pl.len())
    counts = counts.with_columns(total=pl.sum("value").over("label")).sort("total", "label", "rule", descending=True)
    bars = counts.filter(pl.col("label").rle_id() < _PLACES_SHOWN).select(
        "label",
        "value",
        series=pl.col("rule").replace(rules),
        rank=pl.col("rule").cast(pl.Enum(list(rules))).to_physical(),
    )
    palette = zip(
        rules.values(), (charts.BLUE, charts.ORANGE, charts.PALE_BLUE, charts.TEAL, charts.PURPLE), strict=True
    )
    return Figure(
        "conflict-places",
        say("Where trains conflict", "衝突最多的地點"),
        say(
            "Conflicts before resolution, by the rule that they break. Many rest on estimated passing times and "
            "assumed "
            "station tracks, so they point to tight places and do not mean unsafe running.",
            "排解前的衝突，依違反的規則分類。許多衝突源自推估的通過時刻與假設的股道配置，代表該處吃緊，"
            "並非行車不安全。",
        ),
        charts.ranked_bars(
            say("Conflicts", "衝突數"),
            {rule: shade for rule, shade in palette if rule in bars["series"]},
            say("Rule", "規則"),
        ),
        {"rows": bars},
        labels=("estimated",),
        is_half=True,
    )


def shifts(say: Wording, resolved_stops: pl.DataFrame) -> Figure | None:
    worst_s = pl.max_horizontal(pl.col("arrival_shift_s", "departure_shift_s").abs()).max()
    trains = (
        resolved_stops.group_by("train_no").agg(pl.col("track").is_not_null().any(), worst_s=worst_s).filter("track")
    )
    if trains.is_empty():
        return None
    limits = _SHIFT_LIMITS_MIN
    labels = ["0", *(f"{low}–{high}" for low, high in pairwise(limits)), f"> {limits[-1]}"]
    band = pl.sum_horizontal(pl.col("worst_s") > 60 * limit for limit in limits).replace_strict(dict(enumerate(labels)))
    title = say("Trains", "列車數")
    bars = trains.group_by(label=band).agg(value=pl.len()).sort("label").with_columns(series=pl.lit(title), rank=0)
    return Figure(
        "shifts",
        say("How far trains move", "列車時刻的調整幅度"),
        say(
            "Each train counts once, by its largest shift from the wished time, early or late. The further left the "
            "bars, the more easily the line takes the timetable.",
            "每班列車依其與期望時刻的最大差距（提早或延後）計算一次。長條越集中在左側，表示路線越容易容納這份班表。",
        ),
        charts.columns(
            say("Largest shift, minutes", "最大調整量（分鐘）"), title, {title: charts.BLUE}, "", labels=labels
        ),
        {"rows": bars},
        is_half=True,
    )


def shortage_listing(railway: Railway, shortages: pl.DataFrame) -> Listing:
    say = railway.say
    kinds = {
        "cancelled": say("Train cancelled", "列車停駛"),
        "extra_station_track": say("Needs another station track", "需增設車站股道"),
        "extra_section_track": say("Needs another track on the line", "需增設站間軌道"),
    }
    places = shortages.group_by(place=_place(railway), kind=pl.col("kind").replace(kinds)).agg(
        hours=charts.hour_label().unique().sort().str.join(", "),
        trains=pl.col("train_no").unique().sort().str.join(", "),
        count=pl.len(),
    )
    return Listing(
        "shortages",
        say("Where capacity runs out", "容量不足的地點"),
        say(
            "Trains that fit only by a last resort. Check the station's real tracks before reading this as a need to "
            "build. The table shortages has them all.",
            "只能以最後手段排入的列車。據此判斷是否需要擴建之前，請先確認該站實際的股道數。完整清單見 shortages "
            "資料表。",
        ),
        (
            say("Place", "地點"),
            say("Shortage", "情形"),
            say("Hours", "時段"),
            say("Trains", "車次"),
            say("Times", "次數"),
        ),
        [
            (*texts, whole(count))
            for *texts, count in places.sort("count", "place", "kind", descending=[True, False, False])
            .head(_PLACES_SHOWN)
            .rows()
        ],
        text_columns=(0, 1, 2, 3),
    )
