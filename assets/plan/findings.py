"""What a planner wants to know about a plan, and what it assumed."""

from __future__ import annotations

import polars as pl

from assets.framework import Text
from assets.plan.explanations import limit_name, type_name
from models.plan.planner import Planning

_CHANGES = {
    "more stops": Text("{} with more stops", "增停 {} 班"),
    "shifted": Text("{} shifted", "調整時刻 {} 班"),
    "other stock": Text("{} with other stock", "更換車種 {} 班"),
    "added": Text("{} added", "加開 {} 班"),
    "cancelled": Text("{} cancelled", "停駛 {} 班"),
}
_ONE_MORE = {
    "seats": Text("seat", "一個座位"),
    "fleet": Text("set", "一組"),
    "crew": Text("hour", "一小時"),
    "line": Text("train", "一班"),
    "line_both": Text("train", "一班"),
}


def plan_findings(planning: Planning, changes: pl.DataFrame) -> list[Text]:
    if not any(train.sells_seats for train in planning.problem.candidates) and changes.is_empty():
        return [
            Text(
                "No train has reserved seats, so the plan keeps the published timetable.",
                "沒有對號列車，計畫沿用現行時刻表。",
            )
        ]
    return [
        _gain(planning),
        _changes(planning, changes),
        *_feedback(planning),
        *_breaches(planning),
        *_limits(planning),
    ]


def _gain(planning: Planning) -> Text:
    before, after = planning.published.totals, planning.kept.totals

    def more(name: str) -> str:
        share = f" ({after[name] / before[name] - 1:+.1%})" if before[name] else ""
        return f"{after[name] - before[name]:+,.0f}{share}"

    planned, planned_km = more("passengers"), more("passenger_km")
    simulated, simulated_km = more("simulated_passengers"), more("simulated_passenger_km")
    return Text(
        f"Against the published timetable, the plan seats {planned} passengers and {planned_km} passenger-km on "
        f"reserved trains as planned, and {simulated} and {simulated_km} as simulated with its seat allocations.",
        f"與現行時刻表相比，計畫的對號座位旅客 {planned} 人、延人公里 {planned_km}；"
        f"依配座模擬則為 {simulated} 人、{simulated_km} 延人公里。",
    )


def _changes(planning: Planning, changes: pl.DataFrame) -> Text:
    counts = {kind: sum(kind in change for change in changes["change"]) for kind in _CHANGES}
    parts = [Text(*(text.format(count) for text in _CHANGES[kind])) for kind, count in counts.items() if count]
    hours = planning.kept.totals["train_hours"] - planning.published.totals["train_hours"]
    what = Text("It keeps every train as published", "計畫維持所有列車不變")
    if parts:
        what = Text(
            f"It changes {changes.height} train{'s' * (changes.height > 1)} "
            f"({', '.join(part.en for part in parts)}; {hours:+,.1f} train hours)",
            f"計畫更動 {changes.height} 班列車（{'、'.join(part.zh for part in parts)}；列車小時 {hours:+,.1f}）",
        )
    count, gap = planning.problem.candidate_count, planning.gap
    if planning.run.status == "optimal":
        return Text(
            f"{what.en}. No plan of the {count:,} candidates is better.",
            f"{what.zh}。{count:,} 個候選列車中沒有更好的計畫。",
        )
    return Text(
        f"{what.en}. No plan of the {count:,} candidates is more than {gap:.2%} better as planned.",
        f"{what.zh}。{count:,} 個候選列車中，最佳計畫至多再好 {gap:.2%}。",
    )


def _feedback(planning: Planning) -> list[Text]:
    first, kept = planning.rounds[0], planning.kept
    if kept is first:
        return []
    tried, gain = first.totals["changed_trains"], kept.simulated_worth / max(first.simulated_worth, 1) - 1
    return [
        Text(
            f"The solver first changed {tried} train(s). Feeding the simulation back led to this plan instead, "
            f"whose simulated passengers are worth {gain:+.2%} against that one's.",
            f"求解器原先更動 {tried} 班列車；納入旅客模擬的回饋後改採本計畫，模擬成效 {gain:+.2%}。",
        )
    ]


def _breaches(planning: Planning) -> list[Text]:
    problem, network = planning.problem, planning.brief.network
    if places := len(planning.brief.tightened):
        return [
            Text(
                f"The first plan's trains did not fit, so it was made again with fewer at {places} place(s).",
                f"原計畫的列車排不進路線，已在 {places} 處減班後重新規劃。",
            )
        ]
    broken = problem.broken_by(problem.published)
    if not broken:
        return []
    name = limit_name(broken[0], network)
    return [
        Text(
            f"The published timetable breaks {len(broken)} of the plan's limits, such as {name.en}, "
            "so the plan may carry less.",
            f"現行時刻表不符合 {len(broken)} 項限制（例如{name.zh}），因此計畫的運量可能較低。",
        )
    ]


def _limits(planning: Planning) -> list[Text]:
    """The dearest limit of each kind."""
    dearest = {}
    for binding in planning.binding:
        if binding.limit.kind in _ONE_MORE and binding.passengers >= 0.5:
            dearest.setdefault(binding.limit.kind.removesuffix("_both"), binding)
    parts = []
    for binding in dearest.values():
        name, unit = limit_name(binding.limit, planning.brief.network), _ONE_MORE[binding.limit.kind]
        people, km = f"{binding.passengers:,.0f}", f"{binding.passenger_km:,.0f}"
        parts.append(
            Text(
                f"{name.en} (one more {unit.en}: about {people} passenger{'s' * (people != '1')}, {km} passenger-km)",
                f"{name.zh}（多{unit.zh}約可多載 {people} 人、{km} 延人公里）",
            )
        )
    if not parts:
        return []
    return [
        Text(
            f"What holds it back most: {'; '.join(part.en for part in parts)}.",
            f"最主要的限制：{'；'.join(part.zh for part in parts)}。",
        )
    ]


def plan_assumptions(planning: Planning) -> list[Text]:
    problem, settings, assumptions = planning.problem, planning.brief.settings, []
    if not len(problem.open_services):
        return []
    planned_types = {train_type for train_type, _ in problem.places}
    assumed = [
        (type_name(train_type, planning.brief.network), fleet.sets - settings.buy.get(train_type, 0))
        for train_type, fleet in problem.resources.fleet.items()
        if fleet.is_assumed and train_type in planned_types
    ]
    if assumed:
        assumptions.append(
            Text(
                "The fleet is assumed to be the sets that the published and added trains keep busy at once, with "
                f"{settings.preparation_min} minutes of preparation at each end: "
                f"{', '.join(f'{name.en} {sets}' for name, sets in assumed)}. Give the real one in network/fleet.csv.",
                f"車隊假設為現行與加開列車同時使用的編組數（前後各整備 {settings.preparation_min} 分鐘）："
                f"{'、'.join(f'{name.zh} {sets} 組' for name, sets in assumed)}。實際數量請填入 network/fleet.csv。",
            )
        )
    if any(crew.is_assumed for crew in problem.resources.crew.values()):
        assumptions.append(
            Text(
                f"Crews are assumed able to work {settings.crew_margin:.0%} more train hours than the published "
                "timetable needs, and to come with any sets bought. Give their hours in network/crew.csv.",
                f"假設乘務人力可比現行時刻表多負擔 {settings.crew_margin:.0%} 的列車小時，且新購編組配有乘務員。"
                "實際工時請填入 network/crew.csv。",
            )
        )
    if any(problem.resources.fleet[train_type].saved_by_empty_runs for train_type in planned_types):
        assumptions.append(
            Text(
                "The empty runs between terminals that the published timetable implies are assumed to go on.",
                "假設現行時刻表所隱含的端點間迴送照常行駛，且不再增加。",
            )
        )
    return assumptions
