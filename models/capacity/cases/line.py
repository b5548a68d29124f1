"""The result of a line case."""

from __future__ import annotations

from data_contracts.cases.conventional import LineCase, WhatIf
from data_contracts.errors import UserError
from models.capacity.cases.line_capacity import capacity_tph, sections_of
from models.capacity.cases.line_input import check_line, lines_of
from models.capacity.cases.results import Result, use_of
from models.capacity.cases.what_if import capacity_after, single_changes
from models.capacity.line import Line, trains_per_hour
from models.capacity.single_section import SectionHeadway


def evaluate_line(case: LineCase) -> Result:
    check_line(case)
    line, back = lines_of(case)
    by_method = {method: capacity_tph(case, method) for method in ("single_section", "simulation")}
    capacity = by_method[case.method]
    if capacity == 0:
        raise UserError("a station's only track is always blocked", "Lower its `blocked_share`.", place="stations")
    sections = [_section_row(case, line, section) for section in sections_of(case, line, back)]
    worst = min(sections, key=lambda row: row["capacity_tph"])
    tried = [_what_if_row(case, change, capacity) for change in single_changes(case)]
    result = {
        "capacity_tph": capacity,
        "headway_s": 3600 * case.available_share / capacity,
        "bottleneck": {"from": worst["from"], "to": worst["to"]},
        "directions": "both together" if case.tracks == 1 else "one",
        "single_section_tph": by_method["single_section"],
        "simulated_tph": by_method["simulation"],
        "headway_parts": {part: worst[part] for part in ("signal_s", "lost_s", "margin_s")},
        **use_of(case, capacity),
        "sections": sections,
        "merged_runs": [
            {"from": row["from"], "to": row["to"], "train_type": kind, "run_s": float(seconds)}
            for row, section in zip(sections, sections_of(case, line, back), strict=True)
            if section.last > section.first + 1
            for kind, seconds in zip(line.kinds, line.time_s(section.first, section.last), strict=True)
        ],
        "what_ifs": [],
        "improvements": sorted((row for row in tried if row["gain"] > 0.001), key=lambda row: -row["gain"]),
    }
    for number, change in enumerate(case.what_if, 1):
        try:
            result["what_ifs"].append(_what_if_row(case, change, capacity))
        except UserError as error:
            raise UserError(error.problem, error.cure, place=f"what_if[{number}].{error.place}") from None
    return result


def _section_row(case: LineCase, line: Line, section: SectionHeadway) -> Result:
    limits = ("occupation_s",) if case.tracks == 1 else ("departure_s", "arrival_s")
    return {
        "from": line.places[section.first].name,
        "to": line.places[section.last].name,
        **{name: getattr(section, name) for name in (*limits, "platform_s", "signal_s", "lost_s")},
        "margin_s": section.safe_s * case.margin,
        "capacity_tph": case.available_share * trains_per_hour(section.safe_s, case.margin),
    }


def _what_if_row(case: LineCase, change: WhatIf, capacity_now: float) -> Result:
    capacity = capacity_after(case, change)
    return {"change": change.name, "capacity_tph": capacity, "gain": capacity / capacity_now - 1}
