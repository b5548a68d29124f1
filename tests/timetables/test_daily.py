import json
from datetime import date

import pytest

from data_contracts.errors import UserError
from tests.support import refresh
from tests.timetables.inputs import accounts, attempt, configure, table, write

COUNTS = {"network", "count_files", "station_counts"}
CALENDAR = {"network", "count_files", "calendar_files", "calendar"}
OURS = "travel_date,station,entries,exits\n"


def test_counts_in_every_format(workspace):
    old = "BOARD_DATE,TKT_BEG,STOP_NAME,進站,出站\n20190401,100,台北,10,-1\n20190401,999,板橋站,5,6\n"
    write(workspace, "station_counts/a.csv", old, "cp950")
    keys = ("trnOpDate", "staCode", "gateInComingCnt", "gateOutGoingCnt")
    rows = [("20190423", "900", "1", "2"), ("20190423", "1000", "30", "40"), ("20190423", "1001", "3", "4")]
    write(workspace, "station_counts/b.json", json.dumps([dict(zip(keys, row, strict=True)) for row in rows]))
    ours = '108/04/23,Keelung,"1,234",7\n2019-04-24,Atlantis,1,1\n2019-04-24,Taipei,-5,1\nsoon,Taipei,1,1\n'
    write(workspace, "station_counts/c.csv", OURS + ours)
    refresh(workspace, only=COUNTS)
    assert [(day.day, *rest) for day, *rest in table(workspace, "station_counts").rows()] == [
        (1, "1000", 10, None),
        (1, "1020", 5, 6),
        (23, "0900", 1234, 7),
        (23, "1000", 33, 44),
    ]
    assert accounts(workspace) == {"a.csv": (2, 0, 0), "b.json": (2, 1, 0), "c.csv": (1, 0, 3)}
    assert table(workspace, "rejected_rows")["line"].to_list() == [3, 4, 5]


def test_a_longer_file_rebuilds_only_the_months_that_changed(workspace):
    rows = OURS + "2026-01-31,1000,1,1\n2026-02-01,1000,2,2\n2026-02-01,1000,2,2\n"
    write(workspace, "station_counts/year.csv", rows)
    refresh(workspace, only=COUNTS)
    write(workspace, "station_counts/year.csv", rows + "2026-02-02,1000,3,3\n")
    outcomes = refresh(workspace, only=COUNTS)
    assert outcomes["station_counts", "2026-01"].was_fresh
    assert table(workspace, "station_counts")["entries"].to_list() == [1, 2, 3]

    write(workspace, "station_counts/year.csv", rows + "2026-02-03,nowhere,3,3\n" * 30)
    refresh(workspace, only={"count_files"})
    assert not attempt(workspace, "station_counts", "2026-01").failures
    assert "30 of the month's 32 rows" in attempt(workspace, "station_counts", "2026-02").failures["few_rejects"]
    assert table(workspace, "station_counts").height == 3


def day_types(workspace, *days):
    write(workspace, "station_counts/some.csv", OURS + "".join(f"{day},1000,1,1\n" for day in days))
    refresh(workspace, only=CALENDAR)
    return [table(workspace, "calendar", date=date.fromisoformat(day))["day_type"].item() for day in days]


def test_day_types_follow_taiwans_holidays_until_a_file_says_otherwise(workspace):
    # A make-up Saturday, a holiday that runs into March, and an ordinary week.
    days = ("2019-02-23", "2019-02-28", "2019-03-03", "2019-03-06", "2019-03-08", "2019-03-09")
    assert day_types(workspace, *days) == [
        "makeup_workday",
        "long_holiday",
        "long_holiday",
        "weekday",
        "weekday",
        "weekend",
    ]
    write(workspace, "calendar/108.csv", "西元日期,星期,是否放假,備註\n20190306,三,2,颱風\n20190308,五,2,\n", "cp950")
    assert day_types(workspace, *days)[3:] == ["weekend", "long_holiday", "long_holiday"]
    assert table(workspace, "calendar", date=date(2019, 3, 6))["note"].item() == "颱風"


def test_another_countrys_holidays(workspace):
    configure(workspace, '[calendar]\ncountry = "US"')
    assert day_types(workspace, "2016-07-04", "2016-07-05") == ["long_holiday", "weekday"]
    configure(workspace, 'subdivision = "Narnia"')
    with pytest.raises(UserError, match=r"railscope\.toml, calendar"):
        refresh(workspace, only=CALENDAR)
