from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from data_contracts.settings.resolve import ResolveSettings
from data_contracts.settings.rules import Rules
from models.conflicts.detector import find_conflicts
from models.conflicts.resolution import resolve
from models.delays.checker import faults_of_day
from models.delays.disturbances import Disturbances
from models.delays.ordering import resolved_events
from models.delays.propagation import Propagation
from models.delays.punctuality import primary_batches, sample_day
from models.timetable import Timetable
from tests.delays.lines import STATIONS, events_of, journey, mixed_trains
from tests.delays.plain import PlainSimulation
from tests.support import line_network, timetable_of

ROUGH = Disturbances(scale_s=90, running_supplement=0.05)
PARTLY_SINGLE = line_network(STATIONS, tracks=[2, 2, 1, 1, 1, 2], layouts=dict.fromkeys(STATIONS, "I"))


def late_start(events, seconds, recovery_share=0.0, supplement=0.0):
    """Each train's delays, arrival and departure in turn, when the first leaves its origin late."""
    primary_s = np.zeros((1, len(events)), np.float32)
    primary_s[0, 1] = seconds
    delays = Propagation(events, recovery_share).run(primary_s, supplement)
    return delays.seconds.reshape(events.calls["train_no"].n_unique(), -1).round(2).tolist(), delays.passed_on_s.sum()


def test_a_train_makes_up_its_share_of_the_slack_and_is_never_early():
    events = events_of({"1": ("local", journey(30_000, "ABCD", run_s=400, dwell_s=90))})
    # A run has 40 s of slack and a stop 60 s.
    assert late_start(events, 150, recovery_share=0.5, supplement=0.1)[0] == [[0, 120, 100, 70, 50, 20, 0, 0]]


def test_the_train_behind_takes_what_the_buffer_does_not():
    trains = {"1": ("local", journey(30_000, "AB")), "2": ("local", journey(30_400, "AB"))}
    events = events_of(trains, line_network("AB", layouts={"A": "IV", "B": "IV"}))
    delays, passed_on_s = late_start(events, 300)
    # It is due on the one platform 340 s after the first leaves it, and the rule asks for 240 s.
    assert (delays[1], passed_on_s) == ([200] * 4, 200)
    assert late_start(events, 100)[0][1] == [0, 0, 0, 0]


@pytest.mark.parametrize("opposing_s", [0, 60])
def test_an_express_stopped_for_a_late_meet_also_loses_its_start(opposing_s):
    network = line_network("ABC", tracks=1, layouts=dict.fromkeys("ABC", "I"))
    network = replace(network, rules=Rules(opposing_s=opposing_s))
    local = [("A", 29_940, 30_000), ("B", 30_420, 31_020), ("C", 31_440, 31_500)]
    express = journey(30_420 + opposing_s - 300, "CBA", run_s=300, dwell_s=0)
    events = events_of({"1": ("local", local), "2": ("puyuma", express)}, network)
    assert late_start(events, 100)[0][1] == [0, 0, 0, 100, 145, 145]
    assert late_start(events, 20)[0][1] == [0, 0, 0, 20, 20, 20]


@pytest.mark.parametrize("seed", range(5))
def test_any_timetable_agrees_with_the_plain_simulation_and_the_checker(seed):
    events = events_of(mixed_trains(seed), PARTLY_SINGLE)
    assert (events.precedences["slack_s"] < 0).any()
    propagation, primary_s = Propagation(events, 0.8), next(primary_batches(events, ROUGH, 5, seed))
    plain = PlainSimulation(events.calls, events.precedences, 0.8, 0.05)
    assert propagation.run(primary_s, 0.05).seconds == approx(
        np.array([plain.delays(day) for day in primary_s]), abs=0.05
    )
    assert not propagation.run(0 * primary_s, 0.05).seconds.any()
    assert faults_of_day(sample_day(events, ROUGH, 0.8, seed), events.precedences, 0.8, 0.05) == []


def test_the_checker_sees_a_train_too_early_too_late_or_unhindered():
    events = events_of(mixed_trains(1), PARTLY_SINGLE)
    day = sample_day(events, ROUGH, 0.8, 1)
    for column, shift_s in (("real_arrival_s", -2), ("real_departure_s", 2)):
        damaged = day.with_columns(pl.col(column) + shift_s * (pl.int_range(pl.len()) == 10))
        assert f"train {day['train_no'][10]} " in faults_of_day(damaged, events.precedences, 0.8, 0.05)[0]
    unhindered = sample_day(type(events).of(events.calls, events.precedences.clear()), ROUGH, 0.8, 1)
    assert faults_of_day(unhindered, events.precedences, 0.8, 0.05)


def test_a_late_day_of_a_resolved_timetable_is_still_free_of_conflicts():
    wished = timetable_of(mixed_trains(2, count=30))
    stops = resolve(PARTLY_SINGLE, wished, ResolveSettings(time_limit_s=0.5)).stops
    events = resolved_events(PARTLY_SINGLE, Timetable(wished.trains, stops), least_dwell_s=30)
    for seed in range(3):
        day = sample_day(events, ROUGH, 0.8, seed)
        real = {f"{event}_s": day[f"real_{event}_s"].round().cast(pl.Int32) for event in ("arrival", "departure")}
        assert (real["arrival_s"] - stops["arrival_s"]).max() > 600
        conflicts = find_conflicts(PARTLY_SINGLE, stops.with_columns(**real))
        assert conflicts.filter(pl.col("shortfall_s") > 1).is_empty()
