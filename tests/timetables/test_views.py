import pytest

from assets.storage.scaffold import create_workspace
from assets.storage.warehouse import open_views
from tests.support import refresh
from tests.timetables.inputs import TIMETABLE_STEPS, tra_json, write

STEPS = {"count_files", "station_counts", "calendar_files", "calendar", "trips", "observed_od", "od_hourly"}


@pytest.fixture(scope="module")
def query(tmp_path_factory):
    """Two Mondays and a Saturday before Fengming opened, between Yingge (1070) and Taoyuan (1080)."""
    workspace = create_workspace(tmp_path_factory.mktemp("views"))
    trains = tra_json({"1": "1060 08:00:00, 1080 08:12:00, 1090 08:18:00"}, car_class="1107")
    write(workspace, "timetables/20231106.json", trains)
    tickets = "2023-11-06,1,1060,1090,93\n2023-11-06,1,1080,1090,279\n"
    write(workspace, "tickets/generic/t.csv", "service_date,train_no,origin,destination,count\n" + tickets)
    od = "2023-11-13,8,1060,1090,7\n2023-11-11,9,1090,1060,5\n"
    write(workspace, "od/od.csv", "travel_date,hour,origin,destination,trips\n" + od)
    write(workspace, "station_counts/c.csv", "travel_date,station,entries,exits\n2023-11-06,1060,100,2\n")
    refresh(workspace, only={*TIMETABLE_STEPS, *STEPS, "section_flows"})
    with open_views(workspace.lake) as connection:
        yield lambda sql: connection.execute(sql).fetchall()


def test_od_by_day_type_and_range(query):
    by_type = "SELECT day_type, origin_id, days, trips_per_day FROM od_by_day_type ORDER BY ALL"
    assert query(by_type) == [("weekday", "1060", 2, 50), ("weekday", "1080", 2, 139.5), ("weekend", "1090", 1, 5)]
    in_range = "SELECT origin, trips, days FROM od_between('2023-11-11', '2023-11-13') ORDER BY trips"
    assert query(in_range) == [("內壢", 5, 2), ("山佳", 7, 2)]
    assert query("SELECT sum(trips) FROM od_daily WHERE day_type = 'weekday'") == [(379,)]


def test_flows_and_loads(query):
    monday = "travel_date = '2023-11-06'"
    assert query(f"SELECT trips_from, entries FROM station_flows WHERE {monday} AND station_id = '1060'") == [(93, 100)]
    flows = f"SELECT from_station_id, passengers, passengers_per_seat FROM section_flows WHERE {monday} ORDER BY 1"
    assert query(flows) == [("1060", 93, 0.25), ("1070", 93, 0.25), ("1080", 372, 1)]
    assert query("SELECT load_factor FROM train_load_factors ORDER BY from_station_id") == [(0.25,), (1,)]


def test_timetable_statistics_use_the_sections_of_that_date(query):
    by_type = "SELECT train_type, trains, train_km, train_hours, is_public_only FROM timetable_by_type"
    assert query(by_type) == [("puyuma", 1, 18.5, 0.3, True)]
    assert query("SELECT traction, seat_km FROM timetable_by_traction") == [("electric", 18.5 * 372)]
    by_section = "SELECT to_station_id, km, estimated_share FROM timetable_by_section ORDER BY 1"
    assert query(by_section) == [("1070", 4.4, 1), ("1080", 8.2, 1), ("1090", 5.9, 0)]
