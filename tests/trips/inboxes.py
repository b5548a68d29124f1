"""Small inboxes, and what becomes of them."""

import json

import polars as pl

from assets.framework.ordering import waves, with_upstream
from data_contracts.tables.ingest import INGEST_LEDGER, OD_OBSERVED
from tests.support import refresh

GEN3 = "BOARD_DATE,TIME,TKT_NO,TKT_BEG,TKT_END,TRAIN_NO,TKT_CNT"
GEN4 = "EXEC_TIME,TKT_NO,PK_SSP_TKT_SEAT,ORI_STA_CODE,DST_STA_CODE,TRN_NO,TRN_DATE,TKT_CNT,CHG_OR_CANCEL_DATE"
GENERIC = "service_date,origin,destination,train_no,time,count"
OD = "travel_date,hour,origin,destination,trips"
PUYUMA, LOCAL = "1107", "1131"


def write(workspace, path, *lines, encoding="utf-8"):
    target = workspace.inbox / path
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text("\n".join(lines) + "\n", encoding=encoding)


def configure(workspace, text):
    with (workspace.root / "railscope.toml").open("a", encoding="utf-8") as file:
        file.write(text + "\n")


def write_timetable(workspace, day, trains):
    """`{train_no: (car_class, "STATION HH:MM, STATION HH:MM, ...")}`."""

    def calls(text):
        pairs = enumerate((call.split() for call in text.split(",")), 1)
        return [{"Station": s, "Order": str(n), "ARRTime": f"{t}:00", "DEPTime": f"{t}:00"} for n, (s, t) in pairs]

    infos = [{"Train": no, "CarClass": kind, "TimeInfos": calls(text)} for no, (kind, text) in trains.items()]
    write(workspace, f"timetables/{day}.json", json.dumps({"TrainInfos": infos}))


def load(workspace):
    return refresh(workspace, only={*with_upstream(["observed_od"]), *(step.name for step in waves()[0])})


def rebuilt(outcomes):
    return [month for (step, month), outcome in outcomes.items() if step == "observed_od" and not outcome.was_fresh]


def od(workspace):
    """Trips by "MM-DD HH ORIGIN DESTINATION"."""
    rows = workspace.lake.read(OD_OBSERVED).iter_rows()
    return {
        f"{day:%m-%d} {hour:02} {origin} {destination}": trips for day, hour, origin, destination, trips, *_ in rows
    }


def ledger(workspace):
    """Accepted, superseded and rejected rows by file name."""
    rows = workspace.lake.read(INGEST_LEDGER).filter(~pl.col("source_file").str.starts_with("timetables/"))
    return {row[0].removeprefix("tickets/"): row[2:5] for row in rows.iter_rows()}
