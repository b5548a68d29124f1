from dataclasses import replace

import polars as pl
import pytest

from data_contracts.errors import UserError
from data_contracts.settings.resolve import ResolveSettings
from data_contracts.settings.rules import Rules
from data_contracts.tables.network import STATION_ROUTES
from models.conflicts import outcomes
from models.conflicts.detector import find_conflicts, running_faults
from models.conflicts.resolution import resolve
from tests.conflicts.cases import junction_network, random_line, run, timetable
from tests.support import line_network, timetable_of

ROOMY = dict.fromkeys("ABCD", "I")


def resolved(network, wished, corridor=None, **settings):
    """The resolution, once the detector has passed both it and the baseline."""
    result = resolve(network, wished, ResolveSettings(**settings), corridor)
    for stops in (result.stops, result.first_come):
        assert find_conflicts(network, stops).is_empty()
        assert running_faults(network, result.wished, stops, corridor) == []
    return result


def departure_shifts(stops):
    return dict(stops.filter(stop_seq=1).select("train_no", "departure_shift_s").iter_rows())


def test_a_timetable_without_conflicts_is_left_alone():
    wished = timetable(x=run("ABCD", 1000, passes="B"), y=run("ABCD", 5000, run_s=400, passes="B"), z=run("DCBA", 1000))
    result = resolved(line_network("ABCD"), wished, minimum_quantile=0)
    assert result.run.status == "optimal"
    assert result.stops.select(wished.stops.columns).equals(wished.stops)


def test_a_train_leaves_early_where_that_is_cheaper():
    wished = timetable(x=run("AB", 1000), y=run("ABCD", 1100))
    assert departure_shifts(resolved(line_network("ABCD", layouts=ROOMY), wished).stops) == {"x": -80, "y": 0}
    assert departure_shifts(resolved(line_network("ABCD", layouts=ROOMY), wished, max_early_s=0).stops)["y"] == 80


def test_the_lighter_train_gives_way_and_the_result_says_to_whom():
    network = line_network("AB", tracks=1, layouts=ROOMY)
    wished = timetable_of({"slow": ("local", run("AB", 1000)), "fast": ("puyuma", run("BA", 1100))})
    result = resolved(network, wished, weights={"puyuma": 10}, max_early_s=0)
    assert departure_shifts(result.stops) == {"fast": 0, "slow": 460}
    waits = outcomes.train_waits(network, result.stops)
    assert waits.select("train_no", "station_id", "other_train_no", "rule", "wait_s").rows() == [
        ("slow", "A", "fast", "opposing", 460)
    ]
    assert outcomes.summary(result.wished, result.stops)["total_deviation_s"] == 920


def test_a_passing_train_that_must_wait_pays_for_braking_and_starting():
    """x has to be clear of A–B before y enters it, and cannot enter B–C until z has left it."""
    wished = timetable_of(
        {
            "x": ("local", run("ABC", 1000, passes="B")),
            "y": ("puyuma", run("BA", 1400)),
            "z": ("puyuma", run("CB", 1200, run_s=600)),
        }
    )
    stops = resolved(line_network("ABC", 1, layouts=ROOMY), wished, weights={"puyuma": 100}, max_early_s=0).stops
    x = stops.filter(train_no="x")
    assert x["is_added_stop"].to_list() == [False, True, False]
    assert x["arrival_s"].to_list()[1:] == [1330, 1860 + 345]


def test_trains_keep_clear_across_midnight():
    stops = resolved(line_network("AB", 1), timetable(late=run("AB", 86_400 + 900), early=run("BA", 1000))).stops
    assert outcomes.stop_shifts(stops).sum() == 2 * 260


def test_a_junction_keeps_its_lines_apart():
    wished = timetable(x=run("AJC", 1000, passes="J"), y=run("DJA", 1100, passes="J"))
    assert outcomes.stop_shifts(resolved(junction_network(), wished).stops).sum() == 80


def test_listed_routes_are_the_only_ones_taken():
    rows = [("B", "A", "up", "C", False, False), ("B", "C", "down", "A", True, True)]
    network = replace(line_network("ABC"), station_routes=pl.DataFrame(rows, STATION_ROUTES.schema, orient="row"))
    result = resolved(network, timetable(x=run("ABC", 1000), y=run("CBA", 1100)))
    assert result.stops.filter(station_id="B")["track"].to_list() == ["up", "down"]
    assert result.run.objective > 1


@pytest.mark.parametrize(("extra_tracks", "kind"), [(True, "extra_section_track"), (False, "cancelled")])
def test_a_train_that_cannot_fit_is_reported_as_a_shortage(extra_tracks, kind):
    network, wished = line_network("AB", 1, layouts=ROOMY), timetable(x=run("AB", 7300), y=run("BA", 7300))
    result = resolved(network, wished, max_early_s=0, max_late_s=100, extra_tracks=extra_tracks)
    assert outcomes.shortages(network, result.wished, result.stops).select("kind", "hour").rows() == [(kind, 2)]
    assert result.stops["train_no"].n_unique() == 1 + extra_tracks


def test_only_the_corridor_is_resolved_and_every_train_stays():
    wished = timetable(x=run("ABCD", 1000), y=run("ABCD", 1100), off=run("AB", 1000))
    stops = resolved(line_network("ABCD"), wished, corridor=["C", "D"]).stops
    assert stops.height == wished.stops.height
    assert set(stops.drop_nulls("track")["station_id"]) == {"C", "D"}
    assert departure_shifts(stops)["off"] == 0


def test_a_corridor_without_trains_changes_nothing():
    wished = timetable(x=run("AB", 1000))
    assert (
        resolved(line_network("ABCD"), wished, corridor=["C", "D"]).stops["arrival_s"].equals(wished.stops["arrival_s"])
    )


@pytest.mark.parametrize("seed", range(6))
def test_busy_lines_at_midnight_with_uneven_rules_come_out_free_of_conflicts(seed):
    network, wished = random_line(seed, trains=12, stations="ABCDE", within_s=3600, from_s=84_000)
    own = {"B": {"following_s": 100, "opposing_s": 0, "platform_s": 0}, "C": {"opposing_s": 200, "braking_s": 90}}
    network = replace(network, rules=Rules.model_validate({"stations": own}))
    assert not find_conflicts(network, wished.stops).is_empty()
    result = resolved(network, wished, min_gain=0.5)
    assert outcomes.stop_shifts(result.stops).sum() < outcomes.stop_shifts(result.first_come).sum()


def test_equal_seeds_give_equal_timetables():
    network, wished = random_line(1, trains=8, within_s=3000)
    assert resolved(network, wished, min_gain=0.5).stops.equals(resolved(network, wished, min_gain=0.5).stops)


def test_a_weight_for_an_unknown_type_is_refused():
    with pytest.raises(UserError, match=r"resolve\.weights: there is no train type `express`"):
        resolved(line_network(), timetable(x=run("AB", 1000)), weights={"express": 2})
