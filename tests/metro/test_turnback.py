import json
import tomllib

import pytest
from pytest import approx

from data_contracts.cases.metro import MetroTurnbackCase
from data_contracts.errors import UserError
from data_contracts.settings.base import validate
from models.metro import evaluate
from tests.support import CASES

NANGANG = tomllib.loads((CASES / "capacity" / "nangang_metro_two_tracks.toml").read_text(encoding="utf-8"))


def nangang(**changes):
    keys = {key: value for key, value in (NANGANG | changes).items() if value is not None}
    return evaluate(validate(MetroTurnbackCase, keys, "case.toml"))


@pytest.mark.parametrize(("tracks", "seconds", "capacity", "whole"), [(1, 226, 14.48, 14), (2, 113, 28.96, 28)])
def test_published_headways_at_nangang(tracks, seconds, capacity, whole):
    result = nangang(tracks=tracks)
    assert round(result["safe_headway_s"]) == seconds
    assert result["capacity_tph"] == approx(capacity, rel=0.01)
    assert result["whole_trains_tph"] == whole
    assert sum(row["seconds"] for row in result["platform_cycle"]) == approx(result["safe_headway_s"] * tracks)
    json.dumps(result, allow_nan=False)


def test_below_a_dwell_of_115_s_the_crossover_is_the_limit():
    for dwell_s in (0, 60, 114):
        result = nangang(dwell_s=dwell_s)
        assert (result["bottleneck"], result["safe_headway_s"]) == ("crossover", approx(111, abs=1))
    assert nangang(dwell_s=116)["bottleneck"] == "platform"


def test_elasticities_come_in_the_published_order():
    rows = nangang(tracks=1)["elasticities"][:5]
    assert [(row["input"], row["elasticity"] > 0) for row in rows] == [
        ("dwell_s", False),
        ("deceleration_ms2", True),
        ("braking_factor", True),
        ("separation_factor", False),
        ("cruise_speed_kmh", False),
    ]


def test_sensitivity_equals_the_changed_case():
    row = next(row for row in nangang()["sensitivity"] if row["input"] == "dwell_s")
    assert row["tph_at_+20%"] == approx(nangang(dwell_s=144)["capacity_tph"])


def test_separation_factor_from_the_closest_approach():
    assert nangang(separation_factor=None, closest_approach_m=653.7)["separation_factor"] == approx(3.01, abs=0.005)


@pytest.mark.parametrize(
    ("key", "value", "speed_kmh"),
    [("line_limit_kmh", 60, 60), ("speed_code_kmh", 55, 55), ("station_spacing_m", 225, 54)],
)
def test_the_lowest_limit_sets_the_speed(key, value, speed_kmh):
    result = nangang(**{key: value})
    assert (result["approach_speed_set_by"], result["approach_speed_kmh"]) == (key, approx(speed_kmh))


def test_a_grade_helps_one_way_and_hinders_the_other():
    same_way = nangang(arrival_grade_permille=20, departure_grade_permille=20)
    assert same_way["headway_s"] == approx(nangang(acceleration_ms2=0.82, deceleration_ms2=1.18)["headway_s"])
    one_slope = nangang(arrival_grade_permille=20)
    assert one_slope["headway_s"] == approx(nangang(acceleration_ms2=1.18, deceleration_ms2=1.18)["headway_s"])


def test_the_longest_dwell_just_meets_the_target():
    target = nangang(target_headway_s=150)["target"]
    assert target["is_met"]
    assert nangang(dwell_s=target["longest_dwell_s"])["headway_s"] == approx(150)
    assert target["longest_dwell_without_margin_s"] == approx(2 * 150 - 105.8, abs=0.1)
    too_short = nangang(target_headway_s=100)["target"]
    assert (too_short["is_met"], too_short["longest_dwell_s"]) == (False, None)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"dwell_s": -1}, "dwell_s"),
        ({"tracks": 3}, "tracks"),
        ({"braking_factor": 1.5}, "braking_factor"),
        ({"switch_speed_kmh": 0}, "switch_speed_kmh"),
        ({"train_length_m": None}, "train_length_m"),
        ({"closest_approach_m": 600}, "closest_approach_m"),
        ({"separation_factor": 0.5}, "separation_factor"),
        ({"departure_grade_permille": 90, "acceleration_ms2": 0.5}, "departure_grade_permille"),
        ({"arrival_grade_permille": -90, "deceleration_ms2": 0.5}, "arrival_grade_permille"),
    ],
)
def test_impossible_inputs_name_the_field(changes, field):
    with pytest.raises(UserError, match=field):
        nangang(**changes)
