import csv
import gzip
import io
import re
import zipfile

import polars as pl
import pytest
import xlsxwriter

from assets.storage.scaffold import create_workspace
from assets.storage.warehouse import open_views
from data_contracts.tables.ingest import DEPARTURE_METHODS, OD_OBSERVED, REJECTED_ROWS, TRAIN_LOADS, TRAIN_TRIPS
from tests.support import CASES, REAL_DATA, needs_real_data, put
from tests.trips.inboxes import GEN4, LOCAL, PUYUMA, ledger, load, write, write_timetable

TRAINS = {
    "408": (PUYUMA, "1020 07:30, 1000 07:40, 7000 09:50"),
    "410": (PUYUMA, "1000 07:57, 7000 10:10, 6000 12:00"),
    "412": (PUYUMA, "1000 08:48, 7000 11:00"),
    "1": (LOCAL, "4260 07:35, 4220 07:50"),
    "2": (LOCAL, "4220 17:15, 4400 18:10"),
    "3": (LOCAL, "1000 23:30, 1100 00:18"),
}
EXPECTED = pl.read_csv(CASES / "tickets_expected_od.csv", schema=dict(list(OD_OBSERVED.schema.items())[:5]))


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("sample"))
    put(workspace, "", CASES / "tickets")
    write_timetable(workspace, "20190701", TRAINS)
    load(workspace)
    return workspace


@needs_real_data
def test_the_sample_on_the_real_timetable(workspace):
    put(workspace, "", CASES / "tickets")
    put(workspace, "timetables", REAL_DATA / "tra/timetables/20190701.json")
    load(workspace)
    assert workspace.lake.read(OD_OBSERVED).select(EXPECTED.columns).equals(EXPECTED)
    assert workspace.lake.read(REJECTED_ROWS).height == 3


def test_the_sample_gives_its_od_and_accounts_for_every_row(sample):
    od = sample.lake.read(OD_OBSERVED)
    assert od.select(EXPECTED.columns).equals(EXPECTED)
    assert od["reserved_trips"].to_list() == [1, 3, 0, 4, 0, 0, 0]
    assert sample.lake.partitions(OD_OBSERVED) == ["2019-07"]
    assert sample.lake.read(REJECTED_ROWS).rows() == [
        ("tickets/gen3_ic/10807.csv", 5, "the trip starts and ends at the same station"),
        ("tickets/gen3_window/10807.csv", 5, "unknown destination station 999 in the code system gen3_ticket"),
        ("tickets/gen4/2019-07.csv", 8, "unknown origin station 8888"),
    ]
    assert ledger(sample)["gen3_window/10807.csv"] == (2, 1, 1)
    assert ledger(sample)["gen4/2019-07.csv"] == (4, 2, 1)


def test_trips_by_train_and_how_departures_were_found(sample):
    assert [row[1:] for row in sample.lake.read(TRAIN_TRIPS).rows()] == [
        ("408", "1000", "7000", 3),
        ("410", "1000", "6000", 1),
        ("412", "1000", "7000", 4),
    ]
    loads = [row[1:] for row in sample.lake.read(TRAIN_LOADS).rows()]
    assert loads[:3] == [("408", "1020", "1000", 0), ("408", "1000", "7000", 3), ("410", "1000", "7000", 1)]
    methods = sample.lake.read(DEPARTURE_METHODS).group_by("method").agg(pl.sum("trips"))
    assert dict(methods.rows()) == {"named_train": 8, "recorded": 4, "matched_train": 3}


def test_the_data_quality_view(sample):
    query = "SELECT rejected_share, commonest_reason_line FROM data_quality WHERE kind = 'gen3_window'"
    assert open_views(sample.lake).execute(query).fetchall() == [(0.25, 5)]


def as_text(rows, encoding="utf-8", delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def as_excel(rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["售票明細"], *rows]):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def as_zipped_parquet(rows):
    content, table = io.BytesIO(), io.BytesIO()
    pl.read_csv(as_text(rows), try_parse_dates=rows[0][0] == "EXEC_TIME").write_parquet(table)
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("tickets.parquet", table.getvalue())
    return content.getvalue()


def with_roc_dates(rows):
    return [[re.sub(r"^2019-(\d\d)-", r"108/\1/", cell) for cell in row] for row in rows]


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("big5.csv", lambda rows: as_text([["售票明細"], [], *with_roc_dates(rows)], "cp950", ";")),
        ("utf16.tsv.gz", lambda rows: gzip.compress(as_text(rows, "utf-16", "\t"))),
        ("book.xlsx", as_excel),
        ("parquet.zip", as_zipped_parquet),
    ],
)
def test_the_same_rows_saved_otherwise_give_identical_tables(sample, workspace, name, save):
    write_timetable(workspace, "20190701", TRAINS)
    for path in (CASES / "tickets").glob("*/*.csv"):
        lines = path.read_text(encoding="utf-8-sig", errors="ignore").splitlines()
        rows = list(csv.reader(line for line in lines if "," in line))
        (workspace.inbox / "tickets" / path.parent.name / name).write_bytes(save(rows))
    load(workspace)
    for table in (OD_OBSERVED, TRAIN_TRIPS, TRAIN_LOADS, DEPARTURE_METHODS):
        assert workspace.lake.read(table).equals(sample.lake.read(table))
    assert list(ledger(workspace).values()) == list(ledger(sample).values())


def test_no_personal_value_leaves_the_inbox(workspace):
    put(workspace, "", CASES / "tickets")
    slipped = "2019-07-01 09:00:00,N9,,PRIVATE-X,1000,,2019-07-01 09:00:00,1,"
    write(workspace, "tickets/gen4/slipped.csv", GEN4, slipped, f"{slipped},PRIVATE-Y", f'"PRIVATE-Z,{slipped}')
    write(workspace, "tickets/gen4/headless.csv", slipped)
    write(workspace, "tickets/gen3_ic/cards.csv", "BOARD_DATE,TIME,TKT_NO,TKT_BEG,TKT_END", "1080701,0900,PRIVATE,9,17")
    header = "卡號,刷卡進入車站代碼,刷卡進入車站時間,刷卡離開車站代碼"
    write(workspace, "tickets/motc_ic/a.csv", header, "PRIVATE-K,1000,2019-07-01 09:00:00,1020")
    load(workspace)
    assert ledger(workspace)["gen4/slipped.csv"] == (0, 0, 3)
    for path in workspace.root.rglob("*"):
        if path.is_file() and workspace.inbox not in path.parents:
            content = pl.read_parquet(path).write_csv().encode() if path.suffix == ".parquet" else path.read_bytes()
            assert b"PRIVATE" not in content, path
