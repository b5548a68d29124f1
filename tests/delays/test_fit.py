from dataclasses import replace
from datetime import date, datetime, timedelta

import polars as pl
import pytest
from pytest import approx

from data_contracts.settings.delays import DelaySettings
from data_contracts.tables.delays import DELAY_READINGS
from models.delays.disturbances import Disturbances
from models.delays.fit import fit_disturbances
from models.delays.punctuality import sample_day, simulate
from models.delays.readings import ObservedDay, match_readings
from tests.delays.lines import events_of, journey, mixed_trains
from tests.support import DAY, timetable_of

TRUTH = Disturbances(0.4, 0.3, 0.02, scale_s=70, tail=0.1, running_supplement=0.04, day_variation=0)


@pytest.fixture(scope="module")
def events():
    return events_of(mixed_trains(1, count=120))


def observe(events, disturbances, number):
    day = sample_day(events, disturbances, 0.8, seed=number).filter("is_stop", ~pl.col("is_first"))
    readings = day.with_columns(delay_s=((pl.col("real_arrival_s") - pl.col("arrival_s")) / 60).round() * 60)
    return ObservedDay(DAY + timedelta(number), events, readings)


def test_a_fit_predicts_a_timetable_that_it_never_saw(events):
    fit = fit_disturbances([observe(events, TRUTH, number) for number in range(6)], DelaySettings())
    whole = fit.comparison.filter(grouped_by="all").row(0, named=True)
    assert whole["simulated_mean_delay_s"] == approx(whole["real_mean_delay_s"], rel=0.1)
    assert whole["simulated_on_time_share"] == approx(whole["real_on_time_share"], abs=0.02)

    thinner = events_of(mixed_trains(2, count=40))
    true_s, fitted_s, default_s = (
        simulate(thinner, each, DelaySettings(days=200), 1).stops["mean_delay_s"].mean()
        for each in (TRUTH, fit.disturbances, Disturbances())
    )
    assert fitted_s == approx(true_s, rel=0.2)
    assert default_s < true_s / 2
    assert fit.disturbances.day_variation < 0.15


def test_a_day_left_out_has_no_say_and_set_values_stay(events):
    days = [observe(events, replace(TRUTH, scale_s=scale_s), n) for n, scale_s in enumerate((40, 40, 120))]
    fit = fit_disturbances(days, DelaySettings(disturbances={"tail": 0.1}))
    within, without = (fit.comparison.filter(grouped_by=name) for name in ("day", "day_left_out"))
    quiet_s = within["real_mean_delay_s"][:2].mean()
    assert without["simulated_mean_delay_s"][2] == approx(quiet_s, rel=0.25)
    assert within["simulated_mean_delay_s"][2] > 1.5 * quiet_s
    assert fit.disturbances.tail == 0.1 and "tail" not in fit.fitted
    assert fit.disturbances.day_variation > 0.3


def test_a_railway_that_is_never_late(events):
    fit = fit_disturbances([observe(events, TRUTH.more_often(0), 0)], DelaySettings())
    assert fit.comparison.filter(grouped_by="all")["simulated_mean_delay_s"].item() < 1
    assert "day_left_out" not in fit.comparison["grouped_by"]


def test_readings_find_their_stop_across_midnight_and_on_a_second_visit():
    stops = timetable_of({"1": ("local", journey(85_800, "ABCBA"))}).stops
    next_day, heard = date(2026, 3, 9), datetime(2026, 3, 9, 0, 23)
    rows = [
        (DAY, "A", 85_740, 0, False),
        (next_day, "B", 780, 120, False),
        (next_day, "A", None, 60, False),
        (next_day, "C", 300, 0, True),
        (next_day, "C", 43_200, 0, False),
    ]
    readings = pl.DataFrame(rows, ["travel_date", "station_id", "scheduled_s", "delay_s", "is_cancelled"], orient="row")
    readings = readings.with_columns(train_no=pl.lit("1"), updated_at=heard, source_file=pl.lit("board"))
    matched = match_readings(DELAY_READINGS.conform(readings), stops)
    assert matched.rows() == [(DAY, "1", 1, 0), (DAY, "1", 4, 120), (DAY, "1", 5, 60)]
