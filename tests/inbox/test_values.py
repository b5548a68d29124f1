from datetime import date, datetime

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.inbox import StationLookup, parse_clock, parse_count, parse_date, parse_number, parse_timestamp
from tests.support import tra_network

FULL_WIDTH = str.maketrans("0123456789/:", "０１２３４５６７８９／：")
LOOKUP = StationLookup(tra_network())


def parsed(parser, texts, **options):
    return pl.DataFrame({"text": texts}, schema={"text": pl.String}).select(parser("text", **options))["text"].to_list()


@given(st.dates(date(1990, 1, 1), date(2099, 12, 31)))
def test_every_spelling_of_a_date_is_that_date(day):
    roc = day.year - 1911
    spellings = [
        f"{day} 00:00:00",
        str(day),
        f"{day:%Y%m%d}",
        f" {day.year}/{day.month}/{day.day} ",
        f"{day:%Y.%m.%d}",
        f"{day}T23:59:59+08:00",
        f"{roc}/{day:%m/%d}",
        f"{roc}{day:%m%d}",
        f"{roc:03}{day:%m%d}",
        f"{roc:04}-{day:%m-%d} 07:40:00",
        f"民國{roc}年{day.month}月{day.day}日",
        f"{day:%Y/%m/%d}".translate(FULL_WIDTH),
        str((day - date(1899, 12, 30)).days),
        f"{day.day} {day:%B %Y}",
    ]
    assert parsed(parse_date, spellings) == [day] * len(spellings)


@given(st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)).map(lambda moment: moment.replace(microsecond=0)))
def test_every_spelling_of_a_moment_is_that_moment(moment):
    half = "上午" if moment.hour < 12 else "下午"
    spellings = [
        str(moment),
        moment.isoformat(),
        f"{moment:%Y%m%d%H%M%S}",
        f"{moment.year - 1911}/{moment:%m/%d %H:%M:%S}",
        f"{moment.year}/{moment.month}/{moment.day} {half} {moment:%I:%M:%S}",
        f"{moment:%Y-%m-%d %I:%M:%S} {'AM' if moment.hour < 12 else 'PM'}",
        f"{(moment - datetime(1899, 12, 30)).total_seconds() / 86_400:.8f}",
    ]
    assert parsed(parse_timestamp, spellings) == [moment] * len(spellings)


@given(st.integers(0, 35), st.integers(0, 59))
def test_every_spelling_of_a_time_is_that_time(hour, minute):
    seconds = hour * 3600 + minute * 60
    spellings = [
        f"{hour}:{minute:02}",
        f"{hour:02}:{minute:02}:00".translate(FULL_WIDTH),
        f"{hour:02}{minute:02}",
        str(hour * 100 + minute),
        f"{hour:02}{minute:02}00",
        f"{seconds / 86_400:.9f}",
    ]
    assert parsed(parse_clock, spellings) == [seconds] * len(spellings)


def test_what_is_no_date_or_time_is_null():
    dates = ["2019-02-30", "1081301", "01/02/2019", "7/1", "tomorrow", "9999-12-31", "", None, "2019-07-01 7:61"]
    assert parsed(parse_date, dates) == [None] * len(dates)
    assert parsed(parse_clock, ["7:61", "7.40", "-5", "2019-07-01", "noon"]) == [None] * 5


def test_day_first_dates_follow_the_given_order():
    assert parsed(parse_date, ["01/02/2019", "2019-02-01"], order="dmy") == [date(2019, 2, 1)] * 2
    assert parsed(parse_date, ["01/02/19"], order="mdy") == [date(2019, 1, 2)]


def test_numbers():
    texts = ["1,234", "1 234", "１２３４", "1234.0", "1.234,0", '="1234"', "12,5", "1.000", "inf", "x", "-1"]
    assert parsed(parse_number, texts) == [1234] * 6 + [12.5, 1, None, None, -1]
    assert parsed(parse_count, texts) == [1234] * 6 + [None, None, None, None, -1]


@given(st.sampled_from(tra_network().station_codes.filter(pl.col("code").str.contains(r"^\d+$")).rows()))
def test_a_code_is_found_in_its_system_with_or_without_zeros(row):
    system, code, station_id = row
    spellings = [
        code,
        code.zfill(5),
        code.lstrip("0"),
        f"{int(code)}.0",
        f"{int(code):,}",
        f" {code} ".translate(FULL_WIDTH),
    ]
    assert parsed(LOOKUP.ids, spellings, system=system) == [station_id] * len(spellings)


@pytest.mark.parametrize(
    ("text", "system", "station_id"),
    [
        ("100", "gen3_ticket", "1000"),
        ("100", "gen3_ic", "4260"),
        ("100", None, None),
        ("900", None, "0900"),
        ("1001", None, "1000"),
        ("台北車站", "gen3_ic", "1000"),
        ("侯硐站", None, "7350"),
        ("TAIPEI station", None, "1000"),
        ("SE0795", None, "7000"),
        ("-900", None, None),
        ("站", None, None),
    ],
)
def test_stations(text, system, station_id):
    assert LOOKUP.find(text, system) == station_id
