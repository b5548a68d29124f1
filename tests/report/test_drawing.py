import math
from dataclasses import replace
from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_contracts.tables.network import SECTIONS
from models.drawing.lines import network_lines, station_order
from models.drawing.positions import coordinates, is_mapped, map_positions
from tests.support import line_network, tra_network

SECTION_ENDS = st.frozensets(st.sampled_from("ABCDEFGH"), min_size=2, max_size=2)


@given(st.dictionaries(SECTION_ENDS, st.tuples(st.integers(0, 9), st.sampled_from([None, "red"])), min_size=1))
def test_lines_hold_every_section_once(sections):
    rows = [(*sorted(ends), km, line, 2) for ends, (km, line) in sections.items()]
    frame = pl.DataFrame(rows, schema=["from_station_id", "to_station_id", "km", "line", "tracks"], orient="row")
    network = replace(line_network("ABCDEFGH"), sections=SECTIONS.conform(frame))
    lines = network_lines(network)
    assert sorted(sorted(ends) for line in lines for ends in pairwise(line)) == sorted(map(sorted, sections))
    assert sorted(station_order(lines)) == sorted(network.neighbours) == sorted(map_positions(network))


def test_tra_runs_round_the_island():
    names = tra_network().names
    ends = [(names[line[0]], names[line[-1]]) for line in network_lines(tra_network())[:3]]
    assert ends == [("Keelung", "Pingtung"), ("Pingtung", "Taitung"), ("Taitung", "Badu")]


def test_a_station_without_a_position_lies_between_its_neighbours():
    network = line_network("ABCD")
    stations = network.stations.with_columns(
        lat=pl.Series([0.0, None, None, 3.0]), lon=pl.Series([9.0, None, None, 6.0])
    )
    assert coordinates(replace(network, stations=stations))["B"] == pytest.approx((1, 8))


def test_a_network_without_positions_is_drawn_to_its_distances():
    network = line_network("ABCD", km=10)
    places = map_positions(network)
    assert not is_mapped(network)
    assert math.dist(places["A"], places["D"]) == pytest.approx(30)
