from dataclasses import replace

import polars as pl
import pytest

from data_contracts.errors import UserError
from data_contracts.settings.rules import Rules
from data_contracts.tables.network import STATION_ROUTES
from models.conflicts.assignment import with_tracks
from models.conflicts.detector import find_conflicts, running_faults
from models.conflicts.minimums import with_minimums
from models.conflicts.precedences import precedences
from models.conflicts.routes import Layout, Route
from tests.conflicts.cases import junction_network, run, timetable
from tests.support import line_network

ROOMY = dict.fromkeys("ABC", "I")


def found(network, stops, **options):
    columns = "rule", "station_id", "first_train_no", "second_train_no", "shortfall_s"
    return find_conflicts(network, stops, **options).select(columns).rows()


def on_tracks(stops, **tracks):
    """Each train's tracks in order."""
    names = [track for train in sorted(tracks) for track in tracks[train].split()]
    return stops.with_columns(track=pl.Series(names), section_track=pl.lit(None, pl.String))


@pytest.mark.parametrize(("gap_s", "expected"), [(180, []), (179, [("following", "A", "x", "y", 1)])])
def test_following_trains_enter_a_headway_apart(gap_s, expected):
    stops = timetable(x=run("AB", 1000), y=run("AB", 1000 + gap_s, run_s=400)).stops
    assert found(line_network("ABC", layouts=ROOMY), stops) == expected


def test_overtaking_inside_a_section_is_a_conflict():
    stops = timetable(x=run("AB", 1000, run_s=900), y=run("AB", 1200, run_s=300)).stops
    assert found(line_network("ABC", layouts=ROOMY), stops) == [("following", "A", "x", "y", 580)]


def test_a_third_track_lets_one_train_pass_another():
    stops = timetable(x=run("AB", 1000, run_s=900), y=run("AB", 1200, run_s=300)).stops
    assert found(line_network("ABC", tracks=3, layouts=ROOMY), stops) == []


@pytest.mark.parametrize(("tracks", "leaves_s", "expected"), [(1, 1360, []), (1, 1350, [10]), (2, 1100, [])])
def test_opposing_trains_conflict_only_on_single_track(tracks, leaves_s, expected):
    stops = timetable(x=run("AB", 1000), y=run("BA", leaves_s)).stops
    assert found(line_network("ABC", tracks), stops) == [("opposing", "B", "x", "y", s) for s in expected]


@pytest.mark.parametrize(("layout", "expected"), [("IV", [("platform", "B", "x", "y", 100)]), ("II", []), ("I", [])])
def test_a_station_track_is_held_after_a_departure(layout, expected):
    stops = timetable(x=run("ABC", 1000), y=run("ABC", 1200)).stops
    assert found(line_network("ABC", layouts=ROOMY | {"B": layout}), stops) == expected


def test_a_station_may_have_rules_of_its_own():
    network = line_network("ABC", layouts=ROOMY | {"B": "IV"})
    network = replace(network, rules=Rules.model_validate({"stations": {"B": {"platform_s": 150}}}))
    assert found(network, timetable(x=run("ABC", 1000), y=run("ABC", 1200)).stops) == [("platform", "B", "x", "y", 10)]


@pytest.mark.parametrize(
    ("layout", "leaves_s", "expected"),
    [
        ("III", 1330, [("crossing", "B", "x", "y", 30)]),
        ("III", 1100, [("crossing", "B", "y", "x", 100)]),
        ("III", 1360, []),
        ("II", 1330, []),
    ],
)
def test_the_shared_track_of_type_three_crosses_opposing_trains(layout, leaves_s, expected):
    stops = on_tracks(timetable(x=run("AB", 1000), y=run("BA", leaves_s)).stops, x="F1 S1", y="B1 B1")
    assert found(line_network("ABC", layouts={"B": layout}), stops) == expected


@pytest.mark.parametrize(("way", "expected"), [("DJA", [("junction", "J", "x", "y", 80)]), ("CJA", [])])
def test_trains_of_different_lines_keep_apart_at_a_signal_station(way, expected):
    stops = timetable(x=run("AJC", 1000, passes="J"), y=run(way, 1100, passes="J")).stops
    assert found(junction_network(), stops) == expected


def test_a_train_past_midnight_meets_the_first_of_the_morning():
    stops = timetable(late=run("AB", 86_400 + 600), early=run("AB", 700)).stops
    assert found(line_network("ABC", layouts=ROOMY), stops) == [("following", "A", "late", "early", 80)]


def test_tracks_are_chosen_with_later_trains_in_mind():
    """If x took its own track, y would need the shared one, which z must have."""
    stops = timetable(
        x=[("A", 600, 700), ("B", 1000, 1100), ("C", 1400, 1460)],
        y=[("A", 900, 1000), ("B", 1300, 3000), ("C", 3300, 3360)],
        w=[("C", 1000, 1100), ("B", 1400, 3000), ("A", 3300, 3360)],
        z=[("C", 1600, 1700), ("B", 2000, 2100), ("A", 2400, 2460)],
    ).stops
    network = line_network("ABC", layouts={"B": "II"})
    assert found(network, stops) == []
    assert with_tracks(network, stops).filter(station_id="B", train_no="x")["track"].item() == "S1"


def test_a_conflict_says_what_it_rests_on():
    network = line_network("ABC", layouts=ROOMY | {"B": "IV"})
    stops = timetable(x=run("ABC", 1000), y=run("ABC", 1200)).stops
    flags = "on_estimated_times", "on_assumed_tracks"
    assert find_conflicts(network, stops, known_stations=["B"]).select(flags).rows() == [(False, False)]
    estimated = stops.with_columns(is_estimated=pl.col("station_id") == "B")
    assert find_conflicts(network, estimated).select(flags).rows() == [(True, True)]


def test_conflicts_off_the_corridor_are_left_out():
    stops = timetable(x=run("ABCD", 1000), y=run("AB", 1000)).stops
    assert found(line_network("ABCD"), stops) != []
    assert found(line_network("ABCD"), stops, corridor=["C", "D"]) == []


def test_precedences_link_each_train_to_the_one_before():
    network = line_network("AB")
    stops = with_tracks(network, timetable(x=run("AB", 1000), y=run("AB", 1600), z=run("AB", 2200)).stops)
    following = precedences(network, stops).filter(rule="following", after_event="departure")
    assert following.select("before_train_no", "after_train_no", "slack_s").rows() == [("x", "y", 420), ("y", "z", 420)]


def test_a_reversing_train_crosses_on_its_way_in_or_out():
    assert Layout(line_network("ABC")).routes("A", "B", "A") == (Route("F1", False, True), Route("B1", True, False))


def test_listed_routes_replace_the_layout():
    rows = {"station_id": ["B"], "from_station_id": ["A"], "track": ["3"], "to_station_id": ["C"]}
    layout = Layout(replace(line_network("ABC"), station_routes=STATION_ROUTES.conform(pl.DataFrame(rows))))
    assert layout.routes("A", "B", "C") == layout.routes(None, "B", "C") == (Route("3"),)
    with pytest.raises(UserError, match=r"station_routes\.csv: B has no route .* from C to A"):
        layout.routes("C", "B", "A")


@pytest.mark.parametrize(
    ("column", "value", "fault"),
    [
        ("arrival_s", 1290, "runs too fast"),
        ("departure_s", 1310, "dwells too briefly"),
        ("track", "B1", "no route"),
        ("section_track", "B1", "cannot take"),
        ("station_id", "C", "paths or stops differ"),
    ],
)
def test_a_damaged_result_is_refused(column, value, fault):
    network, wished = line_network("ABC"), with_minimums(timetable(x=run("ABC", 1000)), 1)
    resolved = with_tracks(network, wished)
    assert running_faults(network, wished, resolved) == []
    damaged = resolved.with_columns(pl.when(stop_seq=2).then(pl.lit(value)).otherwise(column).alias(column))
    assert fault in running_faults(network, wished, damaged)[0]


def test_minimums_cut_only_what_is_longer_than_like_trains():
    trains = timetable(x=run("ABC", 1000), y=run("ABC", 5000), z=run("ABC", 9000, run_s=400, dwell_s=600))
    at_b = {
        q: with_minimums(trains, q).filter(station_id="B").select("min_run_s", "min_dwell_s").rows() for q in (0.5, 1)
    }
    assert at_b == {0.5: [(300, 60)] * 3, 1: [(300, 60), (300, 60), (400, 600)]}
