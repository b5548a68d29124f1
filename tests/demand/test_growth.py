import numpy as np
import polars as pl
import pytest

from data_contracts.errors import UserError
from data_contracts.settings.demand import DemandSettings
from models.demand.checker import forecast_faults
from models.demand.growth import grow, with_borrowed_trips
from tests.demand.growth_cases import plain_optimum, plain_program, random_case
from tests.support import line_network

NETWORK = line_network()
BASE = pl.DataFrame(
    [(7, "A", "B", 10.0), (7, "A", "C", 30.0), (8, "A", "C", 60.0), (8, "B", "D", 20.0), (8, "D", "A", 40.0)],
    ["hour", "origin_id", "destination_id", "trips"],
    orient="row",
)


def grown(**settings):
    return grow(BASE, NETWORK, DemandSettings.model_validate(settings))


def as_table(base, result):
    return base.with_columns(base_trips="trips", trips=pl.col("trips") * pl.Series(result.factors))


@pytest.mark.parametrize("seed", range(12))
def test_is_the_plain_programs_optimum_nearest_the_prior(seed):
    base, network, settings = random_case(4 + seed % 4, 4 + 4 * seed, seed)
    result = grow(base, network, settings)
    optimum = plain_optimum(base, settings)
    assert result.run.status == "optimal"
    assert result.run.objective == pytest.approx(optimum, abs=1e-4)
    assert result.run.bound <= optimum + 1e-6
    forecast = as_table(base, result)
    assert forecast_faults(forecast, result.targets, network, settings) == []
    # It is the nearest if no other optimum lies downhill of it.
    trips = forecast["trips"].to_numpy()
    slope = trips / plain_program(base, settings)[1] - 1
    assert slope @ trips == pytest.approx(plain_optimum(base, settings, then_cost=slope), abs=1e-2)


def test_cells_of_one_target_grow_alike_and_others_stay():
    assert grown(totals=[{"origins": ["A"], "trips": 250}]).factors == pytest.approx([2.5, 2.5, 2.5, 1, 1])


def test_a_later_entry_overrides_an_earlier_one():
    growth = [{"factor": 2}, {"origins": ["A"], "hours": [8], "factor": 0.5}]
    assert grown(growth=growth).factors.tolist() == [2, 2, 0.5, 2, 2]


def test_bounds_hold_against_a_target_and_the_miss_is_reported():
    result = grown(growth=[{"factor": 2, "tolerance": 0.1}], totals=[{"origins": ["A"], "trips": 1000, "weight": 3}])
    assert result.factors == pytest.approx([2.2, 2.2, 2.2, 2, 2])
    assert result.targets.select("base_trips", "prior_trips", "forecast_trips").row(0) == pytest.approx((100, 200, 220))
    assert result.run.objective == pytest.approx(3 * 780)


@pytest.mark.parametrize(("weight", "expected"), [(1, 150), (1.01, 300), (0.99, 150), (1e4, 300)])
def test_of_contradictory_targets_the_heavier_wins_and_a_tie_goes_to_the_prior(weight, expected):
    totals = [{"origins": ["A"], "trips": 150}, {"origins": ["A"], "trips": 300, "weight": weight}]
    assert grown(totals=totals).targets["forecast_trips"].to_list() == pytest.approx([expected] * 2, abs=0.01)


def test_a_target_far_beyond_its_base_is_still_met():
    totals = [{"destinations": ["B"], "trips": 1e7, "weight": 1.001}, {"destinations": ["B"], "trips": 0}]
    assert grown(totals=totals).factors[0] == pytest.approx(1e6, rel=1e-4)


def test_a_screenline_counts_one_direction():
    assert grown(totals=[{"across": ["B", "C"], "trips": 220}]).factors == pytest.approx([1, 2, 2, 2, 1])


def test_a_target_with_no_base_trips_is_reported_with_its_whole_miss():
    result = grown(totals=[{"origins": ["E"], "trips": 70}], growth=[{"hours": [3], "factor": 2}])
    assert result.targets.select("base_trips", "forecast_trips").row(0) == (0, 0)
    assert (result.run.objective, result.idle_entries) == (70, [1])


def test_an_unknown_station_names_its_key():
    with pytest.raises(UserError, match=r"demand.totals\[2\].destinations: there is no station `Z`"):
        grown(totals=[{"trips": 1}, {"destinations": ["Z"], "trips": 1}])


def test_a_new_station_borrows_both_directions():
    borrowed = with_borrowed_trips(BASE, {"N": ("D", 0.5)}).slice(BASE.height)
    assert borrowed.rows() == [(8, "N", "A", 20), (8, "B", "N", 10)]


def test_the_checker_finds_a_broken_bound_and_a_wrong_total():
    settings = DemandSettings(growth=[{"origins": ["A"], "factor": 2}], totals=[{"across": ["D", "C"], "trips": 50}])
    result = grow(BASE, NETWORK, settings)
    damaged = as_table(BASE, result).with_columns(pl.col("trips") + pl.Series(np.array([1, 0, 0, 0, 1])))
    assert forecast_faults(damaged, result.targets, NETWORK, settings) == [
        "A to B at 7:00 grows beyond its bounds",
        "target 1 holds 51.0 trips, not 50.0",
    ]
