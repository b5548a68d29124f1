from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from data_contracts.cases.light_rail import Lane, Priority
from models.light_rail.lane_formulas import mean_gap_s, safe_headway_s, states
from models.light_rail.lane_simulation import LaneSimulation
from models.light_rail.shared_lane import SharedLane
from tests.light_rail.random_points import study_grid

STRATEGIES = ["longer_green", "shorter_red", "inserted_green"]
SIGNAL = SharedLane(400, 25, Lane(), green_s=40, red_s=80)


def test_mid_block_stop():
    lane = SharedLane(900, 25, Lane(saturation_headway_s=2))
    assert safe_headway_s(lane) == approx(3600 * (6 + 25 + 8) / (3600 - 2 * 900))
    assert LaneSimulation(lane).safe_headway_s() == approx(78, rel=0.01)
    assert safe_headway_s(replace(lane, cars_per_hour=1800)) is None


def test_formulas_are_within_a_tenth_of_the_simulation_over_the_grid():
    with_capacity = 0
    for lane in study_grid((60, 120, 180, 240)):
        simulated_s = LaneSimulation(lane).safe_headway_s()
        assert safe_headway_s(lane) == (approx(simulated_s, rel=0.1) if simulated_s else None), lane
        with_capacity += simulated_s is not None
    assert with_capacity == 30


def test_a_short_green_gives_the_published_states():
    lane = SharedLane(400, 25, Lane(tram_headway_variation=0), green_s=20, red_s=40)
    cycles = np.arange(1, 30)
    cleared = np.round((cycles * 20 - 6 - (cycles - 1) * 2) / 1.9)
    chances = np.diff(poisson.cdf(cleared, 400 * 90 / 3600), prepend=0)
    assert mean_gap_s(lane, 90) == approx(60 * cycles @ chances, rel=1e-4)
    assert [row["chance"] for row in states(lane, 90)] == approx(chances[chances >= 0.005], abs=1e-4)


def test_published_trends():
    flows = np.arange(200, 1101, 100)
    near, far = (
        np.array([3600 / safe_headway_s(SharedLane(q, 25, Lane(), 120, 60, is_far_side)) for q in flows])
        for is_far_side in (False, True)
    )
    assert np.corrcoef(flows, near)[0, 1] < -0.99
    assert np.all(far <= near * 1.005) and np.all(near < far * 1.1)


def test_an_empty_lane_can_be_followed_by_hand():
    # Trams leave 0 s and 39 s into the green; the third is ready at 78 s and waits for the next.
    lane = replace(SIGNAL, cars_per_hour=0, green_s=50, red_s=70)
    assert (safe_headway_s(lane), LaneSimulation(lane).safe_headway_s()) == approx((60, 60), rel=0.001)
    held_green = Priority(strategies=["longer_green"], longest_green_s=80, shortest_red_s=40)
    assert LaneSimulation(lane, held_green).safe_headway_s() == approx(40, rel=0.001)
    for limit in ({"longest_green_s": 77}, {"shortest_red_s": 43}):
        assert LaneSimulation(lane, held_green.model_copy(update=limit)).safe_headway_s() == approx(60, rel=0.001)


@pytest.mark.parametrize("is_far_side", [False, True])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_priority_helps_trams_at_the_cross_streets_expense(strategy, is_far_side):
    lane = replace(SIGNAL, is_far_side=is_far_side)
    plain = LaneSimulation(lane)
    favoured = LaneSimulation(lane, Priority(strategies=[strategy], longest_green_s=60, shortest_red_s=20))
    assert favoured.safe_headway_s() < 0.97 * plain.safe_headway_s()
    before, after = plain.operation(600), favoured.operation(600)
    assert after.tram_delay_s < before.tram_delay_s
    assert 0.5 < after.red_share < before.red_share == approx(2 / 3, abs=0.001)


def test_priority_with_no_room_changes_nothing():
    priority = Priority(strategies=STRATEGIES[:2], longest_green_s=40, shortest_red_s=80)
    assert LaneSimulation(SIGNAL, priority).operation(400) == LaneSimulation(SIGNAL).operation(400)
