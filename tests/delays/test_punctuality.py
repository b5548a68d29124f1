from math import exp

import polars as pl
from pytest import approx

from assets.delays.wording import scenario_findings
from data_contracts.settings.delays import DelaySettings
from models.delays.disturbances import Disturbances
from models.delays.punctuality import simulate
from tests.delays.lines import STATIONS, events_of, journey, mixed_trains
from tests.support import line_network

ONLY_AT_THE_START = Disturbances(0.4, 0, 0, scale_s=200, tail=0, running_supplement=0, day_variation=0)
SETTINGS = DelaySettings(days=400, recovery_share=0)


def whole(result):
    return result.summary.filter(grouped_by="all").row(0, named=True)


def test_intervals_cover_the_exact_answer_nineteen_times_in_twenty():
    events = events_of({"1": ("local", journey(30_000))})
    mean_s, share = 0.4 * 200, 1 - 0.4 * exp(-300 / 200)
    results = [simulate(events, ONLY_AT_THE_START, SETTINGS, seed) for seed in range(200)]
    for rows in ([result.stops[-1] for result in results], [r.summary.filter(grouped_by="all") for r in results]):
        found = pl.concat(rows)
        assert ((found["mean_delay_low_s"] < mean_s) & (mean_s < found["mean_delay_high_s"])).sum() >= 180
        assert ((found["on_time_share_low"] < share) & (share < found["on_time_share_high"])).sum() >= 180
        assert (found["mean_delay_high_s"] - found["mean_delay_s"]).mean() == approx(1.96 * 160 / 20, rel=0.1)
        assert found["knock_on_delay_s"].sum() == 0


def test_more_trains_add_knock_on_delay_only():
    sparse, dense = (
        whole(
            simulate(
                events_of({str(n): ("local", journey(25_000 + n * gap_s)) for n in range(40)}),
                ONLY_AT_THE_START,
                SETTINGS,
                1,
            )
        )
        for gap_s in (1200, 360)
    )
    assert dense["primary_delay_s"] == sparse["primary_delay_s"] == approx(80, rel=0.05)
    assert dense["knock_on_delay_s"] > 10 * sparse["knock_on_delay_s"]
    assert dense["on_time_share_high"] < sparse["on_time_share_low"]


def test_the_junction_of_two_services_spreads_the_most():
    trains = {}
    for n in range(10):
        trains[f"long {n}"] = ("local", journey(25_000 + n * 3600))
        trains[f"short {n}"] = ("local", journey(25_000 + n * 3600 + 4 * 480 + 300, "EFG"))
    spread = simulate(events_of(trains), ONLY_AT_THE_START, SETTINGS, 1).spread
    assert spread["station_id"][0] == "E" and spread["share"][0] > 0.8
    assert spread["share"].sum() == approx(1)


def test_groups_are_means_of_their_stops_and_a_seed_repeats():
    events = events_of(mixed_trains(3))
    result = simulate(events, Disturbances(), SETTINGS, 5, stations=["A", "B"])
    by_station = (
        result.stops.group_by("station_id").agg(pl.col("mean_delay_s", "on_time_share").mean()).sort("station_id")
    )
    summary = result.summary.filter(grouped_by="station")
    assert summary["label"].to_list() == ["A", "B"]
    assert summary["mean_delay_s"].to_list() == approx(by_station["mean_delay_s"].to_list(), abs=0.02)
    assert set(result.summary.group_by("grouped_by").agg(pl.col("stops").sum())["stops"]) == {result.stops.height}
    assert simulate(events, Disturbances(), SETTINGS, 5, stations=["A", "B"]).summary.equals(result.summary)
    assert not simulate(events, Disturbances(), SETTINGS, 6, stations=["A", "B"]).summary.equals(result.summary)


def test_the_findings_warn_when_todays_trains_choke_on_the_rules():
    def first_finding(gap_s):
        events = events_of({str(n): ("local", journey(25_000 + n * gap_s)) for n in range(100)})
        result = simulate(events, Disturbances(), SETTINGS, 1)
        return scenario_findings(result, result, line_network(STATIONS), SETTINGS)[0].en

    assert "[rules]" in first_finding(150)
    assert first_finding(900).startswith("Over 400 simulated days")
