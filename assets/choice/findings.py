"""Who is left without a seat, and where, in a planner's words."""

from __future__ import annotations

import polars as pl

from assets.framework import Text, counted
from models.choice.outcome import Outcome
from models.network import Network

_TIMETABLES_ZH = {"published": "現行", "planned": "規劃", "resolved": "排除衝突後的"}


def passenger_findings(outcome: Outcome, network: Network, name: str) -> list[Text]:
    """The totals, the pairs worst hit, and the fullest train. The published timetable also tells who has no train."""
    findings = [_totals(outcome, name), _worst_pairs(outcome, network, name)]
    if name == "published":
        findings += [_fullest_train(outcome, network), _unserved(outcome)]
    return [finding for finding in findings if finding]


def _totals(outcome: Outcome, name: str) -> Text:
    totals = outcome.totals
    en = (
        f"On the {name} timetable, of {totals.trips:,} passengers {totals.seated:,} sit, {totals.standing:,} stand and "
        f"{totals.lost_full:,} are turned away by full trains."
    )
    zh = (
        f"在{_TIMETABLES_ZH[name]}時刻表下，{totals.trips:,} 位旅客中 {totals.seated:,} 人有座位、"
        f"{totals.standing:,} 人站立、{totals.lost_full:,} 人因客滿無法搭乘。"
    )
    if totals.want_reserved:
        en += f" Of the {totals.want_reserved:,} who want a reserved train, {totals.without_seat:,} get no seat."
        zh += f"想搭對號列車的 {totals.want_reserved:,} 人中，有 {totals.without_seat:,} 人沒有座位。"
    return Text(en, zh)


def _worst_pairs(outcome: Outcome, network: Network, name: str) -> Text | None:
    # Standing on a short unreserved ride is ordinary. It is named only where nobody fares worse.
    hit = pl.max_horizontal("without_seat", "lost_full")
    cells = outcome.cells.with_columns(hit=hit if outcome.cells.select(hit.sum()).item() else pl.col("standing"))
    worst = (
        cells.filter(pl.col("hit") > 0)
        .group_by("origin_id", "destination_id")
        .agg(pl.col("hit").sum(), hour=pl.col("hour").sort_by("hit", "hour").last())
        .sort(-pl.col("hit"), "origin_id", "destination_id")
        .head(3)
        .rows()
    )
    if not worst:
        return None
    names, local = network.names, network.local_names
    en = "; ".join(f"{names[a]} to {names[b]} ({people:,}, most at {hour:02d}:00)" for a, b, people, hour in worst)
    zh = "、".join(f"{local[a]}→{local[b]}（{people:,} 人，{hour} 時最多）" for a, b, people, hour in worst)
    return Text(
        f"Most often without a seat on the {name} timetable: {en}.",
        f"{_TIMETABLES_ZH[name]}時刻表下最常沒有座位的起訖：{zh}。",
    )


def _fullest_train(outcome: Outcome, network: Network) -> Text | None:
    short = outcome.loads.filter(pl.col("first_choice") > pl.col("seats"))
    if short["is_reserved"].any():
        short = short.filter("is_reserved")
    if short.is_empty():
        return None
    leg = short.sort(pl.col("seats") - pl.col("first_choice"), "train_no", "stop_seq").row(0, named=True)
    kind = Text("reserved train", "班對號列車") if leg["is_reserved"] else Text("train", "班列車")
    start, end, trains = leg["from_station_id"], leg["to_station_id"], short["train_no"].n_unique()
    clock = f"{leg['departure_s'] // 3600 % 24:02d}:{leg['departure_s'] // 60 % 60:02d}"
    return Text(
        f"Demand exceeds the seats of {counted(trains, kind.en)}. The worst is {leg['train_no']} from "
        f"{network.names[start]} ({clock}) to {network.names[end]}: "
        f"{leg['first_choice']:,} people for {leg['seats']:,} seats.",
        f"有 {trains} {kind.zh}的需求超過座位數，最嚴重的是 {leg['train_no']} 次"
        f"{network.local_names[start]}（{clock}）至"
        f"{network.local_names[end]}：{leg['first_choice']:,} 人想搭，座位僅 {leg['seats']:,} 個。",
    )


def _unserved(outcome: Outcome) -> Text | None:
    parts = []
    if changing := outcome.totals.lost_no_direct_train:
        parts.append(Text(f"{counted(changing, 'trip')} with a change of train", f"需轉乘的 {changing:,} 人次"))
    if untimely := outcome.totals.lost_no_train_in_time:
        en = f"{counted(untimely, 'trip')} with no direct train near the wished time"
        parts.append(Text(en, f"期望時間前後沒有直達車的 {untimely:,} 人次"))
    if not parts:
        return None
    return Text(
        f"Counted apart, and on no train: {', and '.join(part.en for part in parts)}.",
        f"另計且未分派到列車：{'，以及'.join(part.zh for part in parts)}。",
    )
