from datetime import date

import pytest

from assets.storage.scaffold import create_workspace
from tests.support import refresh
from tests.timetables.inputs import FEED, accounts, load, path_of, problems, table, write_feed

MONDAY = date(2026, 3, 2)


@pytest.fixture
def workspace(tmp_path):
    return create_workspace(tmp_path / "workspace", "gtfs")


def numbers(workspace, day=MONDAY):
    return table(workspace, "trains", service_date=day)["train_no"].to_list()


def test_a_feed_gives_its_network_and_its_trains(workspace):
    write_feed(workspace, "valley", calendar_dates="service_id,date,exception_type\nWK,20260303,2\nWK,20260308,1")
    load(workspace)
    refresh(workspace, only={"calendar_files", "calendar"})
    assert table(workspace, "stations")["name"].to_list() == ["Alder", "Birch", "Cedar"]
    sections = table(workspace, "sections").select("from_station_id", "to_station_id", "tracks", "is_assumed")
    assert sections.rows() == [("A", "B", 2, True), ("B", "C", 2, True)]
    assert [day.day for day in table(workspace, "trains", train_no="10")["service_date"]] == [2, 4, 5, 6, 8]
    assert table(workspace, "trains")["seats_assumed"].all()
    assert path_of(workspace, "20", "station_id", "is_stop") == [("C", True), ("B", False), ("A", True)]
    assert path_of(workspace, "20", "arrival_s")[-1] == (86_700,)
    assert not any(word in text for text in table(workspace, "assumptions")["statement"] for word in ("TRA", "Taiwan"))
    assert set(table(workspace, "calendar")["day_type"]) == {"weekday", "weekend"}


def test_frequencies_and_shared_names_give_each_train_its_own_number(workspace):
    write_feed(
        workspace,
        trips=FEED["trips"] + "\nR,WK,other,20",
        stop_times=FEED["stop_times"] + "\nother,9:00:00,9:00:00,A1,1\nother,,,B,2\nother,9:12:00,9:12:00,C,3",
        frequencies="trip_id,start_time,end_time,headway_secs\nslow,6:00:00,7:00:00,1800\nslow,7:00:00,7:01:00,0",
    )
    load(workspace)
    assert numbers(workspace) == ["fast", "other", "slow-060000", "slow-063000"]
    assert path_of(workspace, "slow-063000", "departure_s") == [(23_400,), (23_820,), (24_180,)]
    assert path_of(workspace, "other", "is_stop", "is_estimated")[1] == (True, True)
    assert accounts(workspace)["valley.zip/frequencies.txt"] == (1, 0, 1)


def test_every_row_of_a_dirty_feed_is_accounted_for(workspace):
    dirt = "\nslow,8:06:00,8:07:00,B,2\nslow,8:09:00,8:09:00,GHOST,3\nlost,8:00:00,8:00:00,B,1"
    bus = "\nbus,8:00:00,8:00:00,A1,1\nbus,8:30:00,8:30:00,C,2"
    write_feed(
        workspace,
        routes=FEED["routes"] + "\nX,Bus,3",
        trips=FEED["trips"] + "\nX,WK,bus\nR,WK,without_stops\nR,NEVER,unserviced",
        stop_times=FEED["stop_times"] + dirt + bus,
    )
    write_feed(workspace, "half.zip", calendar=None)
    load(workspace)
    assert numbers(workspace) == ["10", "20"]
    assert accounts(workspace)["valley.zip/stop_times.txt"] == (5, 1, 4)
    assert accounts(workspace)["valley.zip/trips.txt"] == (4, 0, 1)
    assert "calendar.txt" in problems(workspace)["half.zip/stop_times.txt"]


def test_a_newer_feed_takes_over_from_its_start(workspace):
    write_feed(workspace, "z_older.zip")
    trips = FEED["trips"].replace(",10", ",11")
    write_feed(workspace, "newer.zip", trips=trips, calendar=FEED["calendar"].replace("20260302", "20260305"))
    load(workspace)
    assert (numbers(workspace), numbers(workspace, date(2026, 3, 5))) == (["10", "20"], ["11", "20"])


def test_two_operators_with_the_same_ids_stay_apart(workspace):
    write_feed(workspace)
    write_feed(
        workspace,
        "coast.zip",
        agency="agency_name,agency_url\nCoast Rail,https://example.com",
        stops=FEED["stops"].replace("50.", "53."),
        routes=FEED["routes"].replace("Regional", "Seaside"),
    )
    load(workspace)
    assert (table(workspace, "stations").height, table(workspace, "sections").height) == (6, 4)
    assert numbers(workspace) == ["coast:fast", "coast:slow", "valley:fast", "valley:slow"]
    assert path_of(workspace, "valley:slow") == ["valley:A", "valley:B", "valley:C"]
    assert set(table(workspace, "trains")["train_type"]) == {"R", "valley:R"}


def test_an_endless_calendar_is_built_for_its_first_months_and_on_request(workspace):
    write_feed(workspace, calendar=FEED["calendar"].replace("20260308", "99991231"))
    assert [month for step, month in load(workspace) if step == "timetables"] == ["2026-03", "2026-04"]
    load(workspace, ["2031-07"])
    assert numbers(workspace, date(2031, 7, 1)) == ["10", "20"]


def test_the_users_rows_win_over_the_derived_ones(workspace):
    write_feed(workspace)
    files = {
        "stations": "station_id,name,kind\nA,Alder Central,\nS,Spruce Loop,operating",
        "sections": "from_station_id,to_station_id,km,tracks\nB,A,,1\nB,S,2.5,1\nS,C,3.5,",
        "train_types": "train_type,seats\nR,180",
    }
    for name, text in files.items():
        (workspace.network_dir / f"{name}.csv").write_text(text, encoding="utf-8")
    load(workspace)
    assert table(workspace, "stations", station_id="A").select("name", "lat").row(0) == ("Alder Central", 50.0)
    sections = table(workspace, "sections").select("from_station_id", "to_station_id", "km", "tracks", "is_assumed")
    assert sections.rows() == [("B", "A", 5.605, 1, False), ("B", "S", 2.5, 1, False), ("S", "C", 3.5, 2, True)]
    assert path_of(workspace, "10") == ["A", "B", "S", "C"]
    assert table(workspace, "trains").select("seats", "seats_assumed").unique().rows() == [(180, False)]


@pytest.mark.parametrize("distances", [("0", "6.2", "12.6"), ("0", "6200", "12600"), ("0", "3.8525", "7.8293")])
def test_stated_distances_are_used_whatever_their_unit(workspace, distances):
    header, *rows = FEED["stop_times"].splitlines()
    stated = [f"{row},{distance}" for row, distance in zip(rows, distances, strict=False)]
    write_feed(workspace, stop_times="\n".join([f"{header},shape_dist_traveled", *stated]))
    refresh(workspace, only={"network"})
    assert table(workspace, "sections")["km"].to_list() == pytest.approx([6.2, 6.4], abs=0.002)
