"""What is known about each day besides its trains and tickets."""

from data_contracts.table import STATION_ID, TRAVEL_DATE, Scope, Table, count, day, text

DAY_TYPES = ("weekday", "weekend", "long_holiday", "makeup_workday")

CALENDAR = Table(
    "calendar",
    "One day of a month that has data.",
    Scope.MONTH,
    (
        day("date", "The day."),
        text("day_type", "The kind of day.", allowed=DAY_TYPES),
        text("note", "The holiday's name.", nullable=True),
    ),
    key=("date",),
)

STATION_COUNTS = Table(
    "station_counts",
    "One station's gate counts on one day.",
    Scope.MONTH,
    (
        TRAVEL_DATE,
        STATION_ID,
        count("entries", "People who entered.", nullable=True),
        count("exits", "People who left.", nullable=True),
    ),
    key=("travel_date", "station_id"),
)
