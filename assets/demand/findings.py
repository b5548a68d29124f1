"""What a month's OD and a scenario's forecast come to, in a planner's words."""

from __future__ import annotations

import polars as pl

from assets.demand.coverage import without_spills
from assets.framework import Text, counted
from models.network import Network


def month_findings(od: pl.LazyFrame, network: Network) -> list[Text]:
    """An average day, and its busiest station, pair and hour."""
    od = without_spills(od)
    by_day, by_pair, by_hour = pl.collect_all(
        od.group_by(key).agg(pl.col("trips").sum()).sort(-pl.col("trips"), *key)
        for key in (["travel_date", "source"], ["origin_id", "destination_id"], ["hour"])
    )
    if not (trips := by_day["trips"].sum()):
        return []
    days, estimated = by_day.height, by_day.filter(source="estimated").height
    by_origin = by_pair.group_by("origin_id").agg(pl.col("trips").sum()).sort(-pl.col("trips"), "origin_id")
    (station, leaving), (start, end, on_pair), (hour, in_hour) = by_origin.row(0), by_pair.row(0), by_hour.row(0)
    names, local = network.names, network.local_names
    basis = Text("", "")
    if estimated:
        basis = Text(
            f" Pairs and hours are estimated from gate counts on {counted(estimated, 'day')}.",
            f"其中 {estimated} 天的起訖與時段由進出站人數推估。",
        )
    return [
        Text(
            f"An average day has {trips / days:,.0f} trips, over {counted(days, 'day')}. The busiest station is "
            f"{names[station]} ({leaving / days:,.0f} departures), the busiest pair {names[start]} to {names[end]} "
            f"({on_pair / days:,.0f}), and the busiest hour from {hour:02d}:00 ({in_hour / trips:.0%}).{basis.en}",
            f"{days} 天平均每日 {trips / days:,.0f} 人次。{local[station]}出發最多（{leaving / days:,.0f} 人次），"
            f"最大起訖為{local[start]}→{local[end]}（{on_pair / days:,.0f} 人次），"
            f"尖峰為 {hour} 時（{in_hour / trips:.0%}）。{basis.zh}",
        )
    ]


def growth_finding(forecast: pl.DataFrame, days: pl.Series) -> Text:
    base, trips = float(forecast["base_trips"].sum()), float(forecast["trips"].sum())
    when = (
        Text(f"on {days[0]}", f"{days[0]} ")
        if len(days) == 1
        else Text(f"on the mean of {len(days)} days", f"{len(days)} 天平均")
    )
    if round(trips) == round(base):
        return Text(f"Demand is {trips:,.0f} trips, as {when.en}.", f"需求為 {trips:,.0f} 人次，與{when.zh}相同。")
    change = trips / base - 1
    return Text(
        f"Demand is {trips:,.0f} trips, against {base:,.0f} {when.en} ({change:+.1%}).",
        f"需求為 {trips:,.0f} 人次，{when.zh}為 {base:,.0f} 人次（{change:+.1%}）。",
    )


def target_findings(targets: pl.DataFrame) -> list[Text]:
    if targets.is_empty():
        return []
    count, met = targets.height, targets.filter(status="met").height
    en, zh = (
        f"The forecast meets {met} of {counted(count, 'demand target')}.",
        f"預測符合 {count} 項需求目標中的 {met} 項。",
    )
    if not (missed := targets.filter(status="missed")).is_empty():
        worst = missed.sort(-pl.col("miss_trips").abs(), "target").row(0, named=True)
        name, reached, wanted = worst["name"] or f"#{worst['target']}", worst["forecast_trips"], worst["trips"]
        en += f" Bounds or other targets keep {name} furthest off, at {reached:,.0f} trips for {wanted:,.0f}."
        zh += f"差距最大的是 {name}：預測 {reached:,.0f} 人次，目標 {wanted:,.0f} 人次，受限於成長上下限或其他目標。"
    if empty := targets.filter(status="no_base_trips").height:
        en += f" There are no base trips to grow for {counted(empty, 'target')}."
        zh += f"另有 {empty} 項目標沒有基準旅次，無法成長。"
    return [Text(en, zh)]
