import pytest

from data_contracts.errors import UserError
from data_contracts.settings.infrastructure import Infrastructure
from models.network.changes import with_infrastructure, with_new_stations
from models.network.tracks import station_tracks
from tests.support import line_network, timetable_of

NEW = {"station_id": "X", "name": "New", "between": ["C", "B"], "km": 2}


def test_doubling_changes_only_its_stretch():
    network = with_infrastructure(line_network(tracks=1), Infrastructure(tracks=[{"along": ["D", "B"]}]))
    assert network.sections["tracks"].to_list() == [1, 2, 2, 1]


def test_a_loop_for_one_direction():
    network = with_infrastructure(line_network(), Infrastructure(loops=[{"station": "C", "toward": "A"}]))
    tracks = station_tracks(network)["C"]
    assert (tracks.layout_forward, tracks.layout_backward, tracks.total) == ("IV", "I", 3)


def test_a_new_station_delays_the_trains_that_stop_there():
    building = Infrastructure(stations=[NEW])
    network = with_infrastructure(line_network(), building)
    calls = [("B", 0, 0), ("C", 600, 660), ("D", 1260, 1260)]
    before = timetable_of({"1": ("local", calls), "2": ("puyuma", calls)})
    after = with_new_stations(before, network, building.stations).stops.select("station_id", "arrival_s", "departure_s")
    # 480 s + 30 s braking; 30 s dwell; 120 s + 45 s starting, rounded up to 180 s.
    assert after.rows()[:4] == [("B", 0, 0), ("X", 510, 540), ("C", 720, 780), ("D", 1380, 1380)]
    assert after.rows()[4:] == [("B", 0, 0), ("X", 480, 480), ("C", 600, 660), ("D", 1260, 1260)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"between": ["A", "C"]}, r"stations\[1\].between: A and C are not adjacent"),
        ({"km": 10}, "only 10 km long"),
        ({"station_id": "A"}, "in use"),
    ],
)
def test_an_impossible_station_is_refused(change, message):
    with pytest.raises(UserError, match=message):
        with_infrastructure(line_network(), Infrastructure(stations=[NEW | change]))
