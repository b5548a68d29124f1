from datetime import date

import polars as pl

from assets.storage.scaffold import create_workspace
from assets.trips.iot import write_standard_od
from data_contracts.tables.ingest import OD_OBSERVED, REJECTED_ROWS, TRAIN_LOADS, TRAIN_TRIPS
from tests.support import REAL_DATA, needs_real_data, put
from tests.trips.inboxes import GEN3, GENERIC, OD, configure, ledger, load, od, write


def test_every_format_of_od(workspace):
    configure(workspace, '[ingest.code_systems]\n"od/old*" = "gen3_ticket"')
    write(workspace, "od/ours.csv", OD, '2019-07-01,8,1000,1020,"1,200"', "2019-07-01,24,1000,1020,1")
    write(workspace, "od/bart.csv", "DATE,HOUR,ENTRY,EXIT,NUM", "2019-07-03,8,Taipei,Banqiao,3")
    write(workspace, "od/metro.csv", "日期,時段,進站,出站,人次", "2019-07-04,08,台北車站,板橋,4", encoding="cp950")
    bengaluru = "Date,Hour,Origin Station,Destination Station,Ridership"
    write(workspace, "od/bengaluru.csv", bengaluru, "2019-07-05,08:00-08:59,1000,1020,5", "2019-07-05,9,1000,1020,0")
    write(
        workspace,
        "od/ministry.csv",
        "旅次日期,旅次時段,身分,起站代碼,迄站代碼,旅運量",
        "TripDate,TripHour,Holder,OriginID,DestinationID,Volume",
        "2019-07-06,8,adult,1000,1020,2",
        "2019-07-06,8,child,1000,1020,2",
        "2019-07-06,-99,adult,1000,1020,2",
    )
    header = "From_ID,From_Station,To_ID,To_Station,Hour,Count"
    write(workspace, "od/iot.csv", "註解", "", "2000/01/01", "", "108/07/07 12:00,V1.0", header, "SD0902,,SE0795,,8,7")
    write(workspace, "od/old.csv", OD, "2019-07-08,8,100,102,8", "2019-07-08,99,100,102,1", "2019-07-08,9,100,102,-1")
    load(workspace)
    assert od(workspace) == {
        "07-01 08 1000 1020": 1200,
        "07-02 00 1000 1020": 1,
        **{f"07-0{day} 08 1000 1020": day for day in (3, 4, 5, 6, 8)},
        "07-07 08 7130 7000": 7,
    }
    assert workspace.lake.read(REJECTED_ROWS).select("source_file", "line").rows() == [
        ("od/old.csv", 3),
        ("od/old.csv", 4),
    ]
    assert set(workspace.lake.read(OD_OBSERVED).select("source", "reserved_trips").rows()) == {("reported", None)}


def test_a_later_report_replaces_a_cell_and_tickets_replace_a_day(workspace):
    cells = ["2019-07-01,8,1000,1020,50", "2019-07-02,8,1000,1020,50", "2019-07-02,9,1000,1020,9"]
    write(workspace, "od/a.csv", OD, *cells, cells[2], "2019-07-03,8,1000,1020,50")
    write(workspace, "od/b.csv", OD, "2019-07-02,8,1000,1020,60")
    write(workspace, "tickets/generic/a.csv", GENERIC, "2019-07-01,1000,1040,,10:00,")
    write(workspace, "tickets/gen3_ic/a.csv", GEN3, "1080704,00:05,,9,17,,1")
    (warning,) = load(workspace)["observed_od", "2019-07"].stamp.warnings
    assert od(workspace) == {
        "07-01 10 1000 1040": 1,
        "07-02 08 1000 1020": 60,
        "07-02 09 1000 1020": 9,
        "07-03 08 1000 1020": 50,
    }
    assert ledger(workspace)["od/a.csv"] == (3, 2, 0)
    assert "2019-07-01, but hold only 1 trips against its 50" in warning


def test_exit_timed_od_moves_back_by_the_journey(workspace):
    configure(workspace, '[ingest]\nexit_timed_od = ["a.csv"]\ntypical_speed_kmh = 28.8')  # 7.2 km in 15 minutes
    write(workspace, "od/a.csv", OD, "2019-07-01,0,1000,1020,100")
    load(workspace)
    assert od(workspace) == {"06-30 23 1000 1020": 25, "07-01 00 1000 1020": 75}


def test_the_ministrys_tickets(workspace):
    card = "刷卡進入車站代碼,刷卡進入車站時間,刷卡離開車站代碼,刷卡離開車站時間,卡號"
    trip = "1000,2019-07-01 08:59:00,1020,2019-07-01 09:10:00"
    write(workspace, "tickets/motc_ic/a.csv", card, "EntryID,EntryTime,ExitID,ExitTime,ID", f"{trip},A", f"{trip},B")
    write(
        workspace,
        "tickets/motc_paper/a.csv",
        "乘車日期,票面起站車站代碼,票面迄站車站代碼,進站時間,出站時間",
        "TripDate,Origin,Destination,EntryTime,ExitTime",
        "2019-07-02,1000,1020,10:30:00,",
        "2019-07-02,1000,1020,,2019-07-02 11:02:00",
        "2019-07-02,1000,1020,,",
        "2019-07-02,1000,1020,103000,",
    )
    load(workspace)
    assert od(workspace) == {"07-01 08 1000 1020": 2, "07-02 10 1000 1020": 4}


def test_the_standard_file_is_read_as_it_was_written(workspace):
    cells = pl.DataFrame({"hour": [7, 8, 9], "origin_id": "0900", "destination_id": "1000", "trips": [1.4, 0.4, 2.2]})
    path = workspace.inbox / "od/out.csv"
    write_standard_od(path, cells, {"0900": "基隆", "1000": "臺北"}, ["=1+1", "two\nlines"], date(2026, 3, 8))
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    assert lines[:2] == ["'=1+1", "two lines"]
    assert lines[5:7] == ["From_ID,From_Station,To_ID,To_Station,Hour,Count", "0900,基隆,1000,臺北,7,1"]
    load(workspace)
    assert od(workspace) == {"03-08 07 0900 1000": 1, "03-08 08 0900 1000": 1, "03-08 09 0900 1000": 2}


@needs_real_data
def test_barts_od(tmp_path):
    workspace = create_workspace(tmp_path, "empty")
    path = REAL_DATA / "bart/od-2016-03-31.xls"
    stations = sorted(set(pl.read_excel(path)["ENTRY"]))
    pl.DataFrame({"station_id": stations, "name": stations}).write_csv(workspace.network_dir / "stations.csv")
    put(workspace, "od", path)
    load(workspace)
    assert sum(od(workspace).values()) == 417_864 - 1_950


@needs_real_data
def test_bengalurus_od_on_a_network_of_names_alone(tmp_path):
    workspace = create_workspace(tmp_path, "empty")
    path = REAL_DATA / "bengaluru/stationpair-hourly.parquet"
    names = pl.read_parquet(path).select(name=pl.col("Origin Station").unique().sort())
    names.with_row_index("station_id").write_csv(workspace.network_dir / "stations.csv")
    configure(workspace, '[ingest]\nexit_timed_od = ["*"]')
    put(workspace, "od", path)
    load(workspace)
    assert workspace.lake.read(OD_OBSERVED)["trips"].sum() == 12_059_475 - 48_280


@needs_real_data
def test_the_corridors_tickets(tmp_path):
    workspace = create_workspace(tmp_path, "gtfs")
    put(workspace, "", *(REAL_DATA / "corridor").iterdir())
    load(workspace)
    by_train = workspace.lake.read(TRAIN_TRIPS)
    assert sum(od(workspace).values()) == by_train["passengers"].sum() == 782_368
    assert workspace.lake.read(TRAIN_LOADS).n_unique(["service_date", "train_no"]) == 997
