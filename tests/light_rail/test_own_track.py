import pytest
from pytest import approx

from data_contracts.cases.light_rail import LightRailCase
from models.light_rail.own_track import safe_headway
from tests.light_rail.random_points import random_case
from tests.light_rail.tram_motion import simulated_headway

TRAM = {"train_length_m": 34.4, "acceleration_ms2": 1.2, "deceleration_ms2": 1.2, "speed_kmh": 40}


def headway(**point):
    case = LightRailCase(**TRAM, points=[{"name": "P"} | point])
    return safe_headway(case, case.points[0])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("point_type", ["turnback", "crossing", "near_side_stop", "far_side_stop"])
def test_formulas_agree_with_the_simulated_motion(point_type, seed):
    case = random_case(point_type, seed)
    assert safe_headway(case, case.points[0]).seconds == approx(simulated_headway(case, case.points[0]), rel=0.01)


@pytest.mark.parametrize(("speed_kmh", "least_s", "most_s"), [(50, -0.1, 0.1), (40, -0.1, 0.1), (25, 0.5, 2)])
def test_the_stop_formula_is_exact_except_on_a_slow_approach(speed_kmh, least_s, most_s):
    # A slow tram starts nearer, and would catch up with the tail of the one that is leaving.
    sluggish = TRAM | {"speed_kmh": speed_kmh, "acceleration_ms2": 1, "deceleration_ms2": 1.4}
    case = LightRailCase(**sluggish, points=[{"name": "P", "type": "stop"}])
    by_formula_s = safe_headway(case, case.points[0]).seconds
    assert least_s < simulated_headway(case, case.points[0]) - by_formula_s < most_s


def test_a_short_turnback_is_left_before_full_speed():
    point = {"platform_to_crossover_m": 0, "crossover_length_m": 13.6, "switch_speed_kmh": 15}
    assert headway(type="turnback", **point).working["leaving_s"] == approx(10)


def test_a_long_dwell_limits_two_tracks_too():
    point = {"type": "turnback", "platform_to_crossover_m": 15, "crossover_length_m": 40, "switch_speed_kmh": 15}
    assert headway(**point, tracks=2, dwell_s=0).seconds == headway(**point, tracks=2, dwell_s=20).seconds
    assert headway(**point, tracks=2, dwell_s=300).seconds == approx(headway(**point, dwell_s=300).seconds / 2)


@pytest.mark.parametrize("point", [{"type": "near_side_stop"}, {"type": "far_side_stop", "crossing_width_m": 30}])
def test_trams_in_step_with_the_signal_are_never_stopped(point):
    open_track_s = headway(type="stop").seconds
    found = headway(**point, right_of_way="B", green_s=25, red_s=open_track_s - 25)
    assert found.seconds == approx(open_track_s)
    assert "cycles" not in found.working
