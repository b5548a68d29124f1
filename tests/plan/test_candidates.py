"""What the plan may choose from."""

import polars as pl
import pytest

from data_contracts.errors import UserError
from data_contracts.settings.base import validate
from data_contracts.settings.plan import PlanSettings
from models.plan.market import whole_passengers
from models.plan.problem import make_problem
from tests.plan.cases import LINE, brief_of, train

TRAINS = {
    "1": train(LINE, 8),
    "2": train(LINE[::-1], 10, "C"),
    "3": train(LINE, 12, "B", "emu3000", run_s=700),
    "4": train(LINE, 9, LINE, "local"),
}


def variants(train_no, trains=TRAINS, **settings):
    services = make_problem(brief_of(trains, {}, **settings)).services
    return next(service.variants for service in services if service.train_no == train_no)


def test_a_twin_stops_where_its_class_does_and_pays_braking_dwell_and_starting():
    published, twin = variants("1")
    assert twin.added_stops == ("C",)
    assert (twin.arrival_s - published.arrival_s).tolist() == [0, 0, 30, 135, 135]
    assert (twin.departure_s - published.departure_s).tolist() == [0, 0, 90, 135, 135]


def test_twins_can_be_limited_to_types_and_given_more_stops():
    assert len(variants("1", twin_types=["emu3000"])) == len(variants("1", twins=False)) == 1
    assert variants("1", twin_stops=["D"])[1].added_stops == ("C", "D")


def test_every_pattern_is_offered_at_every_shift_and_unreserved_trains_stay_fixed():
    offered = {(v.shift_min, bool(v.added_stops), v.start_s) for v in variants("1", shifts_min=[-30, 30])}
    assert offered == {(shift, twin, 8 * 3600 + 60 * shift) for shift in (-30, 0, 30) for twin in (False, True)}
    assert len(variants("4", shifts_min=[-30, 30])) == 1


def test_no_train_is_shifted_into_the_day_before():
    assert [v.shift_min for v in variants("1", {"1": train(LINE, 0.2)}, shifts_min=[-30, 30])] == [0, 30]


def test_slower_stock_takes_its_own_running_times_and_faster_stock_keeps_the_train_s():
    swaps = {"puyuma": ["emu3000"], "emu3000": ["puyuma"]}
    published, slower = variants("1", twins=False, other_stock=swaps)
    assert slower.train["seats"] == 20
    assert slower.end_s - published.end_s == 4 * 100 - 75
    published, faster = variants("3", twins=False, other_stock=swaps)
    assert (faster.train_type, faster.end_s) == ("puyuma", published.end_s)


def test_with_a_corridor_only_trains_on_it_change_and_only_there():
    trains = {"1": train(LINE, 8), "2": train(LINE, 9, LINE), "3": train("CDE", 9)}
    assert variants("1", trains, corridor=list("ABC"))[1].added_stops == ("B", "C")
    assert len(variants("3", trains, corridor=list("ABC"), shifts_min=[30])) == 1


def test_an_added_train_with_its_own_stops_runs_like_its_class():
    add = [{"train_no": 77, "departure": "14:05", "stops": ["A", "B", "D"], "train_type": "emu3000"}]
    _, new = variants("77", add=add)
    assert (new.stations, new.is_stop.tolist(), new.start_s) == (tuple("ABCD"), [True, True, False, True], 50700)
    assert new.end_s - new.start_s == 3 * 700 + 60 + 30


def test_fractions_of_a_trip_are_carried_to_later_hours():
    demand = pl.DataFrame(
        {"origin_id": "A", "destination_id": "B", "hour": range(6, 11), "trips": [0.5, 0.6, 2, 0.3, 0.4]}
    )
    assert whole_passengers(demand).select("hour", "trips").rows() == [(7, 1), (8, 2)]


@pytest.mark.parametrize(
    ("settings", "place", "words"),
    [
        ({"pin": [99]}, "plan.pin", "train 99 does not run"),
        ({"ban": [99]}, "plan.ban", "train 99 does not run"),
        ({"buy": {"EMU300": 1}}, "plan.buy", "Did you mean `emu3000`"),
        ({"other_stock": {"puyuma": ["local"]}}, "plan.other_stock", "not reserved"),
        ({"twin_stops": ["Z"]}, "plan.twin_stops", "no station"),
        ({"hire": {"driver": 3}}, "plan.hire", "network/crew.csv"),
        ({"weights": [{"weight": 1, "trains": [99]}]}, "plan.weights[1].trains", "train 99"),
        ({"add": [{"train_no": 1, "like": 2, "departure": "9:00"}]}, "plan.add[1]", "already runs"),
        ({"add": [{"train_no": 8, "like": 99, "departure": "9:00"}]}, "plan.add[1].like", "train 99"),
    ],
)
def test_a_mistake_names_its_key(settings, place, words):
    with pytest.raises(UserError, match=words) as error:
        make_problem(brief_of(TRAINS, {}, **settings))
    assert error.value.place == place


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"pin": [1], "ban": ["1"]}, "both `pin` and `ban`"),
        ({"add": [{"train_no": 8, "like": 1, "departure": "nine"}]}, "not a time of day"),
        ({"add": [{"train_no": 8, "departure": "9:00"}]}, "either `like` or `stops`"),
        ({"add": [{"train_no": 8, "departure": "9:00", "stops": ["A", "B"]}]}, "no stock"),
        ({"distance_weight": 0}, "worth nothing"),
    ],
)
def test_contradictory_settings_are_refused(settings, words):
    with pytest.raises(UserError, match=words):
        validate(PlanSettings, settings, "scenario.toml")
