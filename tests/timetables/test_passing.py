import random
from itertools import combinations, product

import polars as pl
import pytest

from models.paths.check import path_faults
from models.paths.passing import fit_passing_times
from models.paths.restore import restore_passed_stations
from models.timetable import hops
from tests.support import DAY, line_network


def restored(trains, network):
    rows = [(DAY, train_no, *call, True, None) for train_no, calls in trains.items() for call in calls]
    names = ["service_date", "train_no", "station_id", "arrival_s", "departure_s", "is_stop", "via_line"]
    calls = pl.DataFrame(rows, schema=names, schema_overrides={"via_line": pl.String}, orient="row")
    return restore_passed_stations(calls, network)


def crossings(stops, is_single):
    """Pairs of trains that overtake, or meet on single track, between two stations."""
    found = 0
    for one, other in combinations(
        hops(stops).select("from_station_id", "to_station_id", "entry_s", "exit_s").rows(), 2
    ):
        if one[:2] == other[:2]:
            found += (one[2] - other[2]) * (one[3] - other[3]) < 0
        elif is_single and one[:2] == other[1::-1]:
            found += one[2] < other[3] and other[2] < one[3]
    return found


def passing(stops, train_no):
    return stops.filter(train_no=train_no, is_estimated=True)["arrival_s"].to_list()


def test_time_is_shared_by_distance_after_starting_and_braking():
    stops = restored({"1": [("A", 0, 0), ("D", 975, 975)]}, line_network())
    assert passing(stops, "1") == [45 + 300, 45 + 600]
    assert fit_passing_times(stops, line_network()).equals(stops)


def test_calls_in_a_row_at_one_station_are_one_stay():
    stops = restored({"1": [("A", 0, 0), ("B", 600, 610), ("B", 650, 700), ("A", 1300, 1300)]}, line_network())
    assert stops.select("station_id", "arrival_s", "departure_s").rows()[1:] == [("B", 600, 700), ("A", 1300, 1300)]


def test_an_express_overtakes_where_the_local_waits():
    trains = {"local": [("A", 0, 0), ("B", 600, 960), ("C", 1560, 1560)], "express": [("A", 180, 180), ("C", 980, 980)]}
    stops = restored(trains, line_network())
    fitted = fit_passing_times(stops, line_network())
    assert (crossings(stops, False), crossings(fitted, False)) == (1, 0)
    assert 600 < passing(fitted, "express")[0] < 960


def test_two_passing_trains_meet_at_a_station():
    network = line_network(tracks=1)
    stops = restored({"down": [("A", 0, 0), ("E", 2400, 2400)], "up": [("E", 97, 97), ("A", 2497, 2497)]}, network)
    assert (crossings(stops, True), crossings(fit_passing_times(stops, network), True)) == (1, 0)


def test_no_train_is_made_implausibly_fast_to_avoid_another():
    trains = {
        "local": [("A", 0, 0), ("B", 990, 995), ("C", 1900, 1900)],
        "express": [("A", 180, 180), ("C", 1100, 1100)],
    }
    fitted = fit_passing_times(restored(trains, line_network()), line_network())
    assert crossings(fitted, False) == 1 and passing(fitted, "express")[0] < 800


@pytest.mark.parametrize("seed", range(6))
def test_a_leg_crosses_no_more_trains_than_a_search_of_its_passing_times_finds(seed):
    rng, network = random.Random(seed), line_network("ABCD", tracks=1)
    trains = {"express": [("A", 1000, 1000), ("D", 2875, 2875)]}
    for number, stations in enumerate(("ABCD", "DCBA")):
        clock_s, trains[str(number)] = rng.randrange(200, 1200), []
        for station in stations:
            trains[str(number)].append((station, clock_s, clock_s := clock_s + rng.randrange(30, 300)))
            clock_s += rng.randrange(600, 700)
    stops = restored(trains, network)
    fitted = fit_passing_times(stops, network)

    def shifted(at_b, at_c):
        shift = pl.col("station_id").replace_strict({"B": at_b, "C": at_c}, default=0) * pl.col("is_estimated")
        return stops.with_columns(pl.col("arrival_s", "departure_s") + shift)

    # Each run takes 600 s at speed, of which it may save a tenth.
    within_reach = [(b, c) for b, c in product((-45, 0, 45, 105), (-105, -45, 0, 45)) if c - b >= -60]
    assert crossings(fitted, True) <= min(crossings(shifted(*shifts), True) for shifts in within_reach)
    assert fitted.filter(is_estimated=False).equals(stops.filter(is_estimated=False))
    assert path_faults(fitted, network) == []


def test_the_check_finds_a_jump_and_a_run_back_in_time():
    stops = restored({"1": [("A", 0, 0), ("D", 975, 975)]}, line_network())
    assert "on no section" in path_faults(stops.filter(pl.col("station_id") != "B"), line_network())[0]
    assert "ends before" in path_faults(stops.with_columns(-pl.col("arrival_s")), line_network())[0]
