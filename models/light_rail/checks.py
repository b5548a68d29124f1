"""Design and safety checks of a light-rail line."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from data_contracts.cases.light_rail import SIGNALLED_TYPES, Design, LightRailCase

_PLANNED_STANDING_PER_M2 = 5
_CRUSH_STANDING_PER_M2 = 7
_TRACK_WIDTH_M = 3.5
_LINE = "line"


@dataclass(frozen=True)
class Check:
    place: str
    rule: str
    status: Literal["pass", "fail", "advice", "not checked"]
    """`advice` is allowed, but not what is preferred."""
    found: str


def tram_load(design: Design | None, standing_per_m2: float = _PLANNED_STANDING_PER_M2) -> float | None:
    if design is None or design.seats is None or design.standing_area_m2 is None:
        return None
    return design.seats + standing_per_m2 * design.standing_area_m2


def check_line(case: LightRailCase, headway_s: float, passengers_per_tram: float | None) -> list[Check]:
    """`headway_s` is the shortest that the line can work. A case that describes no design gets no checks."""
    has_safety_facts = any(p.left_turns or p.scooters_turn_in_two_stages is not None for p in case.points)
    checks: list[Check] = []
    if case.design:
        checks += [*_service(case.design, headway_s, passengers_per_tram), *_vehicle(case, case.design), *_stops(case)]
    if case.design or case.stretches or case.footways or has_safety_facts:
        checks += [*_stretches(case), *_crossings(case)]
    return checks


def _check(
    place: str, rule: str, key: str, value: Any, holds: Callable[[Any], bool] = bool, *, is_advice: bool = False
) -> Check:
    if value is None:
        return Check(place, rule, "not checked", f"give {key}")
    shown = f"{value:g}" if isinstance(value, float) else str(value).lower()
    return Check(place, rule, "pass" if holds(value) else "advice" if is_advice else "fail", f"{key} = {shown}")


def _service(design: Design, shortest_headway_s: float, passengers_per_tram: float | None) -> Iterator[Check]:
    demand, planned_s = design.peak_passengers_per_hour, design.headway_s
    yield _check(_LINE, "over 2,500 passengers an hour", "peak_passengers_per_hour", demand, lambda n: n > 2500)
    longest_key = "off_peak_headway_s" if (design.off_peak_headway_s or 0) > (planned_s or 0) else "headway_s"
    yield _check(_LINE, "a tram at least every 15 min", longest_key, getattr(design, longest_key), lambda s: s <= 900)
    rule = f"the bottleneck allows the headway ({shortest_headway_s:.0f} s or more)"
    yield _check(_LINE, rule, "headway_s", planned_s, lambda s: s >= shortest_headway_s)
    if passengers_per_tram is None:
        yield _check(_LINE, "the trams carry the peak", "seats and standing_area_m2", None)
    else:
        supply = 3600 / max(planned_s or 0, shortest_headway_s) * passengers_per_tram
        rule = f"the trams carry the peak ({supply:,.0f} places an hour)"
        yield _check(_LINE, rule, "peak_passengers_per_hour", demand, lambda n: n <= supply)


def _vehicle(case: LightRailCase, design: Design) -> Iterator[Check]:
    yield _check(_LINE, "acceleration at most 1.3 m/s²", "acceleration_ms2", case.acceleration_ms2, lambda a: a <= 1.3)
    rule = "service braking 0.8–1.5 m/s²"
    yield _check(_LINE, rule, "deceleration_ms2", case.deceleration_ms2, lambda b: 0.8 <= b <= 1.5)
    rule = "emergency braking at least 2.7 m/s²"
    yield _check(_LINE, rule, "emergency_braking_ms2", design.emergency_braking_ms2, lambda b: b >= 2.7)
    yield _check(_LINE, "platform gap under 15 cm", "platform_gap_m", design.platform_gap_m, lambda m: m < 0.15)
    planned, crush = tram_load(design), tram_load(design, _CRUSH_STANDING_PER_M2)
    if planned is None or crush is None:
        yield _check(_LINE, "built for seats + 7 standing a m²", "seats and standing_area_m2", None)
        return
    rule = f"built for seats + 7 standing a m² ({crush:.0f})"
    yield _check(_LINE, rule, "structural_load_passengers", design.structural_load_passengers, lambda n: n >= crush)
    if case.train_capacity is not None:
        rule = f"load planned at seats + 5 standing a m² ({planned:.0f})"
        yield _check(_LINE, rule, "train_capacity", case.train_capacity, lambda n: n <= planned)


def _stops(case: LightRailCase) -> Iterator[Check]:
    stops = [point for point in case.points if point.type != "crossing"]
    for stop in stops:
        if stop.type != "turnback":
            rule = "dwell planned at 25 s or more"
            yield _check(stop.name, rule, "dwell_s", case.dwell_at(stop), lambda s: s >= 25, is_advice=True)
    for first, second in pairwise(stops):
        if first.in_town and second.in_town:
            place, rule = f"{first.name}–{second.name}", "stops 500–800 m apart in town"
            if first.km is None or second.km is None:
                yield _check(place, rule, "km", None)
            else:
                yield _check(place, rule, "metres", round(abs(second.km - first.km) * 1000), lambda m: 500 <= m <= 800)


def _stretches(case: LightRailCase) -> Iterator[Check]:
    if not case.stretches:
        yield _check(_LINE, "track width, separation and speed", "[[stretches]]", None)
    for stretch in case.stretches:
        name, width_m = stretch.name, _TRACK_WIDTH_M * stretch.tracks
        yield _check(name, f"at least {width_m:g} m wide", "width_m", stretch.width_m, width_m.__le__)
        if stretch.right_of_way == "B":
            yield _check(name, "a physical barrier", "has_barrier", stretch.has_barrier)
        if stretch.right_of_way == "C":
            speed = stretch.speed_kmh or case.speed_kmh
            rule = "at most 30 km/h among cars, 20 preferred"
            yield _check(name, rule, "speed_kmh", speed, lambda kmh: kmh <= 20, is_advice=speed <= 30)
            yield _check(name, "distinct paving", "has_distinct_paving", stretch.has_distinct_paving)
            yield _check(name, "swept path marked", "has_swept_path_marked", stretch.has_swept_path_marked)


def _crossings(case: LightRailCase) -> Iterator[Check]:
    for point in case.points:
        if point.type in SIGNALLED_TYPES:
            rule = "left turns banned, or with their own lane and phase"
            yield _check(point.name, rule, "left_turns", point.left_turns, lambda turns: turns != "permitted")
            rule = "scooters turn left in two stages"
            yield _check(point.name, rule, "scooters_turn_in_two_stages", point.scooters_turn_in_two_stages)
    rule = "pedestrians cross at a signal, or a gate or Z-crossing with warnings"
    for footway in case.footways:
        if footway.protection in ("gate", "z_crossing"):
            yield _check(footway.name, rule, "has_warnings", footway.has_warnings)
        else:
            yield _check(footway.name, rule, "protection", footway.protection, lambda kind: kind == "signal")
