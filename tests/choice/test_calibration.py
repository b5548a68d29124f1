from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from data_contracts.settings.choice import ChoiceSettings
from models.choice.accuracy import TicketedDay, load_error, score, seat_split
from models.choice.calibration import calibrate
from models.choice.expected import load_derivatives
from models.choice.hidden import hidden_demand
from models.choice.parameters import default_parameters
from models.choice.simulation import Population
from models.choice.threshold import threshold_accepting
from tests.choice import synthetic
from tests.support import DAY, timetable_of


@pytest.fixture(scope="module")
def day():
    random = np.random.default_rng(7)
    return synthetic.ticketed_day(random, synthetic.true_parameters(random))


def test_known_tastes_are_found_well_enough_for_an_unseen_day():
    errors = synthetic.unseen_day_errors(seed=1)
    assert errors["calibrated"] <= 0.02 < min(errors["uncalibrated"], errors["seat_split"]) / 2


@pytest.mark.parametrize("name", ["travel_time_weight", "late_weight"])
def test_derivatives_agree_with_the_simulation(day, name):
    parameters = default_parameters()
    change = 0.3 * parameters[name]
    up, down = (day.simulated(parameters.updated({name: parameters[name] + sign * change})) for sign in (1, -1))
    simulated, derived = (
        (day.errors(up) - day.errors(down)) / 2,
        load_derivatives(day, parameters, [name])[0] @ change.ravel(),
    )
    assert np.corrcoef(simulated, derived)[0, 1] > 0.7
    assert simulated @ derived / (derived @ derived) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("model", "search"), [("logit", None), ("logit", "threshold"), ("ranked", None)])
def test_each_search_betters_the_fit_and_leaves_set_parameters_alone(day, model, search):
    start = default_parameters(model)
    settings = ChoiceSettings(model=model, search=search, rounds=80, parameters={"fare_weight": 1})
    calibration = calibrate({"weekend": [day]}, start, settings)
    found = calibration.parameters["weekend"]
    assert load_error([day], found) == pytest.approx(calibration.traces["all"][-1])
    assert load_error([day], found) < 0.95 * load_error([day], start)
    assert (found["fare_weight"] == start["fare_weight"]).all()


def test_the_time_limit_stops_a_calibration(day):
    assert calibrate({"weekday": [day]}, default_parameters(), ChoiceSettings(time_limit_s=1e-9)).is_cut_short


def test_threshold_accepting_crosses_a_ridge_and_stops_by_itself():
    def error_of(parameters):
        distance = abs(np.log(parameters["early_weight"].item()))
        return 1 + 0.01 * distance if distance < 2.5 else 0.5

    start = default_parameters("ranked", 1, []).updated({"early_weight": np.ones((1, 1))})
    best, trace = threshold_accepting(error_of, start, (), rounds=50_000, deadline=np.inf, seed=1)
    assert error_of(best) == trace[-1] == 0.5
    assert 9_000 < len(trace) < 12_000


def test_the_baseline_and_the_score_by_hand():
    calls = [("A", 30_000, 30_000), ("B", 31_000, 31_060), ("C", 32_000, 32_000)]
    timetable = timetable_of({"1": ("chu_kuang", calls), "2": ("ordinary", calls), "3": ("ordinary", calls)})
    od = pl.DataFrame({"hour": [8], "origin_id": "A", "destination_id": "C", "trips": 400})
    # No ticket names train 3, so nothing is known of it.
    loads = timetable.legs().with_columns(passengers=pl.Series([160, 240, 70, 70, 0, 0]))
    day = TicketedDay.of(Population.draw(od, timetable, synthetic.NETWORK, ChoiceSettings(), 1), loads)
    found = score([day], [seat_split(day.population)])
    assert replace(found, load_error=0) == replace(found, trains=2, legs=4, load_error=0, trains_within=0.5)
    assert found.load_error == pytest.approx((0.1 + 0.1 + 0.15 + 0.15) / 4)


def test_hidden_demand_recovers_what_full_trains_refused():
    random = np.random.default_rng(0)
    first_choice = random.uniform(100, 550, 2000)
    wanted = first_choice + random.normal(0, 2.5 * np.sqrt(first_choice))
    legs = pl.DataFrame(
        {"train_no": np.arange(2000), "first_choice": first_choice, "passengers": np.minimum(wanted, 500)}
    )
    legs = legs.with_columns(service_date=DAY, is_reserved=True, seats=500)
    hidden = hidden_demand(legs, 1)
    assert hidden.height == (wanted >= 500).sum()
    assert hidden["hidden_trips"].sum() == pytest.approx(np.maximum(wanted - 500, 0).sum(), rel=0.1)
    assert hidden_demand(legs.with_columns(is_reserved=False), 1).is_empty()
