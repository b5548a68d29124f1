"""The demo's invented services and station sizes. They resemble TRA's and are no record of it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Service:
    first_no: int
    train_type: str
    via: str
    """Station ids along the route."""
    first: str
    last: str
    every_min: int
    stops: str = ""
    """Empty: all stations."""


SPEED_KMH = {"puyuma": 108, "emu3000": 98, "tze_chiang": 92, "chu_kuang": 80, "local": 85}
BRANCH_SPEED_KMH = 40

_EAST_FAST = "1020 1000 0990 7190 7000 6110 6070"
_EAST_MAIN = "1020 1000 0990 0930 7360 7230 7210 7190 7160 7090 7030 7000 6220 6160 6130 6110 6070 6050"
_WEST_MAIN = "0990 1000 1020 1080 1100 1210 1250 3160 3230 3300 3360 3390 3470 4080 4120 4220 4340 4400 4440 5000"
_COAST = "0960 0990 1000 1020 1040 1080 1100 1210 1250 2130 2170 2180 2200 2220 2230 3360"
_SOUTH_LINK = "4400 4440 5000 5050 5090 5120 5190 5220 5230"

# In order of priority: each service fits in around those before it. Each runs both ways.
SERVICES = (
    Service(400, "puyuma", "1040 7000 6000", "06:10", "18:10", 180, _EAST_FAST),
    Service(440, "emu3000", "1040 7000 6000", "07:30", "17:30", 150, _EAST_MAIN),
    Service(200, "puyuma", "1040 7000", "06:50", "20:50", 120, _EAST_FAST),
    Service(100, "emu3000", "0930 3300 5050", "06:00", "18:00", 90, _WEST_MAIN),
    Service(150, "tze_chiang", "0930 3300 4400", "06:45", "17:15", 90, _WEST_MAIN),
    Service(300, "emu3000", "4340 6000", "06:20", "20:20", 120, _SOUTH_LINK),
    Service(500, "chu_kuang", "0930 2200 3360", "07:05", "19:05", 180, _COAST),
    Service(1100, "local", "0900 1210", "05:30", "22:30", 30),
    Service(2100, "local", "1210 3300 3360", "05:40", "22:20", 50),
    Service(2500, "local", "1250 2200 3360", "05:50", "21:50", 80),
    Service(2600, "local", "2200 2260 3350 3300", "06:35", "20:35", 120),
    Service(2300, "local", "3230 4080", "05:35", "22:15", 50),
    Service(3100, "local", "4080 5050", "05:25", "22:05", 40),
    Service(3000, "local", "5050 6000", "06:05", "18:05", 240),
    Service(4100, "local", "1040 7120", "05:45", "21:45", 80),
    Service(4200, "local", "7190 7000", "06:15", "20:15", 120),
    Service(4500, "local", "7000 6000", "05:55", "17:55", 180),
    Service(1700, "local", "1210 1194", "06:12", "22:12", 60),
    Service(1800, "local", "1193 1208", "06:40", "20:40", 120),
    Service(2700, "local", "3430 3436", "06:00", "20:00", 140),
    Service(3700, "local", "4220 4272", "06:08", "22:08", 60),
    Service(4700, "local", "7362 7336", "06:25", "18:25", 180),
)

# A station's pull on passengers; a small station has 1.
STATION_SIZE = {
    station_id: float(size)
    for size, station_ids in {
        60: "1000",
        25: "1020 1080 1100 3300 4220",
        16: "0990 1210 4400 7000",
        9: "0900 0960 0980 1040 3360 4080 4340 5000 6000 7160 7190",
        5: "0930 0970 1010 1070 1090 1250 3160 3230 3340 3390 3470 4120 4272 4440 5050 7210 7360",
        2.5: "0920 1120 1160 1170 1180 1194 2200 2230 3420 4170 4310 4330 6050 6070 6110 6130 7030 7230",
    }.items()
    for station_id in station_ids.split()
}
