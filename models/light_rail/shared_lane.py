"""A lane that trams share with cars (right of way C), as the formulas and the simulation both see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from data_contracts.cases.light_rail import Lane, LightRailCase, Point
from data_contracts.errors import UserError

LONGEST_HEADWAY_S = 4 * 3600
"""A lane with no room for a tram this often counts as saturated."""


@dataclass(frozen=True)
class SharedLane:
    cars_per_hour: float
    dwell_s: float
    habits: Lane
    green_s: float = 0
    red_s: float = 0
    """0 where there is no signal."""
    is_far_side: bool = False

    @classmethod
    def at(cls, case: LightRailCase, point: Point) -> SharedLane:
        lane = cls(
            point.cars_per_hour or 0,
            case.dwell_at(point),
            case.lane_at(point),
            point.green_s or 0,
            point.red_s or 0,
            point.type == "far_side_stop",
        )
        habits = lane.habits
        needed_s = habits.start_loss_s + max(habits.saturation_headway_s, habits.tram_behind_car_s * lane.is_far_side)
        if lane.red_s and lane.green_s <= needed_s:
            cure = f"Make it longer than {needed_s:g} s."
            raise UserError("the green is too short for a vehicle to start and cross", cure, place="green_s")
        return lane

    @property
    def cycle_s(self) -> float:
        return self.green_s + self.red_s

    @property
    def tram_s(self) -> float:
        """How long a tram keeps the lane from cars."""
        return self.habits.tram_behind_car_s + self.dwell_s + self.habits.car_behind_tram_s

    @property
    def most_cars_per_hour(self) -> float:
        usable = (self.green_s - self.habits.start_loss_s) / self.cycle_s if self.red_s else 1
        return 3600 * usable / self.habits.saturation_headway_s


def shortest_stable_headway(lane: SharedLane, time_needed_s: Callable[[float], float]) -> float | None:
    """The least headway h at which a tram and the cars of h seconds need no more than h to pass; None if saturated."""
    spare = 1 - lane.cars_per_hour / lane.most_cars_per_hour
    if spare <= 0:
        return None
    short = long = lane.habits.tram_behind_car_s + lane.dwell_s
    # The time needed never falls as the headway grows, so no stable headway lies below it.
    while (needed := time_needed_s(long)) > long:
        short, long = long, max(needed, 1.1 * long)
        if short > LONGEST_HEADWAY_S:
            return None
    while long - short > 1e-4 * long:
        middle = (short + long) / 2
        short, long = (middle, long) if time_needed_s(middle) > middle else (short, middle)
    return long
