"""Safe headways in a shared lane, by formula."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from models.light_rail.shared_lane import SharedLane, shortest_stable_headway

Floats = NDArray[np.float64]

_PHASES = 64


def safe_headway_s(lane: SharedLane) -> float | None:
    """None if the cars leave no room for trams."""
    if lane.red_s:
        return shortest_stable_headway(lane, lambda headway_s: mean_gap_s(lane, headway_s))
    spare_s = 3600 - lane.habits.saturation_headway_s * lane.cars_per_hour
    return 3600 * lane.tram_s / spare_s if spare_s > 0 else None


def mean_gap_s(lane: SharedLane, headway_s: float) -> float:
    """The mean time from one tram to the next at a signal, when the cars of `headway_s` queue between them."""
    chances, _, gaps_s = _transitions(lane, headway_s)
    return float((chances * gaps_s).sum())


def states(lane: SharedLane, headway_s: float) -> list[dict[str, float]]:
    """How often a tram goes in the same green as the one before (0 cycles), in the next green, and so on."""
    chances, cycles, gaps_s = _transitions(lane, headway_s)
    rows = []
    for count in np.unique(cycles):
        weights = chances * (cycles == count)
        if (chance := float(weights.sum())) >= 0.005:
            rows.append({"cycles": int(count), "chance": chance, "gap_s": float((weights * gaps_s).sum()) / chance})
    return rows


def next_tram_s(lane: SharedLane, phase_s: Floats, cars: Floats) -> Floats:
    """When the next tram passes the signal, after one that passed `phase_s` into a green and then `cars` cars.

    Times count from the start of that green.
    """
    habits = lane.habits
    lane_free_s = phase_s + habits.car_behind_tram_s + lane.dwell_s * lane.is_far_side
    cycles, resume_s = np.divmod(lane_free_s, lane.cycle_s)
    resume_s = np.where(cycles > 0, np.maximum(resume_s, habits.start_loss_s), resume_s)
    # Cars fill what is left of that green, and then whole greens less their start loss.
    overflow_s = cars * habits.saturation_headway_s - np.maximum(lane.green_s - resume_s, 0)
    usable_s = lane.green_s - habits.start_loss_s
    # What the greens clear is rounded to the nearest car: the driver who is more than half way goes.
    more_greens = np.maximum(np.ceil((overflow_s - habits.saturation_headway_s / 2) / usable_s - 1e-9), 0)
    last_car_s = cycles * lane.cycle_s + np.where(
        more_greens > 0,
        more_greens * lane.cycle_s + habits.start_loss_s + overflow_s - (more_greens - 1) * usable_s,
        resume_s + cars * habits.saturation_headway_s,
    )
    ready_s = last_car_s + habits.tram_behind_car_s + lane.dwell_s * (not lane.is_far_side)
    cycles, ready_phase_s = np.divmod(ready_s, lane.cycle_s)
    # A tram waiting at a near-side platform leaves with the green; one bound for the far side has yet to cross.
    earliest_s = (habits.start_loss_s + habits.tram_behind_car_s) * lane.is_far_side
    return np.where(
        ready_phase_s < lane.green_s,
        cycles * lane.cycle_s + np.maximum(ready_phase_s, earliest_s),
        (cycles + 1) * lane.cycle_s + earliest_s,
    )


def _cars_between_trams(lane: SharedLane, headway_s: float) -> tuple[Floats, Floats]:
    """Each number of cars and its chance: negative binomial, which is Poisson when trams come evenly."""
    mean = lane.cars_per_hour * headway_s / 3600
    if mean == 0:
        return np.zeros(1), np.ones(1)
    unevenness = lane.habits.tram_headway_variation**2
    cars = np.arange(mean + 10 * np.sqrt(mean + unevenness * mean**2) + 3)
    ratios = mean * (1 + unevenness * cars[:-1]) / ((1 + unevenness * mean) * cars[1:])
    logs = np.concatenate([[0], np.cumsum(np.log(ratios))])
    chances = np.exp(logs - logs.max())
    is_likely = chances > 1e-7
    return cars[is_likely], chances[is_likely] / chances[is_likely].sum()


def _transitions(lane: SharedLane, headway_s: float) -> tuple[Floats, Floats, Floats]:
    """By the phase at which a tram passes and the cars behind it: the long-run chance, the cycles and the gap."""
    cars, car_chances = _cars_between_trams(lane, headway_s)
    phases_s = np.linspace(0, lane.green_s, _PHASES)[:, None]
    next_s = next_tram_s(lane, phases_s, cars[None, :])
    cycles, next_phase_s = np.divmod(next_s + 1e-9, lane.cycle_s)
    # A phase between two on the grid is shared between them, which keeps its mean.
    position = np.minimum(next_phase_s / lane.green_s * (_PHASES - 1), _PHASES - 1 - 1e-9)
    below = position.astype(np.int64)
    cells = (np.arange(_PHASES)[:, None] * _PHASES + below).ravel()
    moves = np.bincount(cells, (car_chances * (below + 1 - position)).ravel(), _PHASES**2)
    moves += np.bincount(cells + 1, (car_chances * (position - below)).ravel(), _PHASES**2)
    moves = moves.reshape(_PHASES, _PHASES)
    # A faint chance of restarting with the green makes the long run unique.
    visits = np.linalg.solve(np.eye(_PHASES) - (1 - 1e-8) * moves.T, np.eye(_PHASES)[0])
    return (visits / visits.sum())[:, None] * car_chances, cycles, next_s - phases_s
