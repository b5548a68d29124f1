"""How timetables and calendars are read and downloaded."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from data_contracts.settings.base import Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_Days = Annotated[list[date], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
_Address = Annotated[str, Field(pattern=r"^(https?://\S+)?$")]
_TRA_DOWNLOADS = "https://ods.railway.gov.tw/tra-ods-web/ods/download/dataResource"


class TimetableSettings(Settings):
    dates: dict[str, _Days] = Field(default_factory=dict)
    """The day or days of TRA files whose names have none, by name or by path under inbox/: `"w4.xml" = 2016-05-05`."""
    gtfs_months: NonNegativeInt = 2
    """How many of a GTFS feed's first months a plain run builds. Any other month of the feed is built when it has
    tickets, OD or counts, or when `--month` or a scenario names it."""
    gtfs_route_types: list[int] | None = None
    """The GTFS route types that are trains. Default: every kind of railway, or all routes of a feed that has none."""
    fit_passing_times: bool = True
    """Move estimated passing times so that trains overtake and meet at stations. If false, they go by distance."""


class CalendarSettings(Settings):
    country: str | None = None
    """Whose public holidays count, as an ISO 3166 code. Default: `TW` on TRA's network, and none on any other."""
    subdivision: str | None = None
    """The state or province, where holidays differ by it."""
    weekend: list[Weekday] | None = None
    """The days off of an ordinary week. Default: the country's, or Saturday and Sunday."""
    long_holiday_days: PositiveInt = 3
    """The days off in a row, weekends included, that make a long holiday."""


class FetchSettings(Settings):
    timetables_url: _Address = f"{_TRA_DOWNLOADS}/railway_schedule/JSON/list"
    """The page that links to the coming days' timetables. Empty: fetch none."""
    station_counts_url: _Address = f"{_TRA_DOWNLOADS}/8ae4cabf6973990e0169947ed32454b9"
    """This year's station counts. Empty: fetch none."""
    timeout_s: PositiveFloat = 30
    """The longest wait for a connection, or for more of an answer."""
    deadline_s: PositiveFloat = 300
    """The longest that one attempt at one file may take."""
    retries: NonNegativeInt = 4
    """Further attempts after a reset, a timeout, a server's error or an empty or broken download."""
    retry_wait_s: NonNegativeFloat = 2
    """The wait before the first retry. It doubles each time."""
    max_download_mb: PositiveInt = 200
    """The largest file to accept."""
