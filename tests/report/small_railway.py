"""A railway of five stations, with names that must stay text, built from files as a user's would be."""

import csv

from assets.storage.scaffold import create_workspace

SCRIPT_NAME = "<script>window.broken = true</script>"
MARKUP_NAME = '"><img src=x onerror="window.broken = true">'
FORMULA_NAME = "=1+1"
NAMES = {"01": "Westport", "02": SCRIPT_NAME, "03": FORMULA_NAME, "04": MARKUP_NAME, "05": "Eastport"}
DAYS = ("2026-03-02", "2026-03-03")
SCENARIO = """\
base_date = 2026-03-03
[[demand.growth]]
factor = 4
[choice]
fit_dates = [2026-03-02]
simulate_dates = [2026-03-03]
time_limit_s = 2
[plan]
time_limit_s = 3
[resolve]
time_limit_s = 1
[delays]
days = 40
"""
DOUBLING = '[[infrastructure.tracks]]\nalong = ["03", "04"]\n'


def write_csv(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


def _trains():
    """Trains both ways each hour, which meet on the single track, and one that runs past midnight."""
    east = list(NAMES)
    for hour in (6, 7, 8, 9, 23):
        for way, stations in (("E", east), ("W", east[::-1])):
            late = 50 * (hour == 23)
            yield f"X{way}{hour}", "express", [(s, hour * 60 + late + 6 * n) for n, s in enumerate(stations) if n != 1]
            if hour < 23:
                start = hour * 60 + (20 if way == "E" else 27)
                yield f"L{way}{hour}", "local", [(s, start + 8 * n) for n, s in enumerate(stations)]


def put_timetable(workspace):
    feed, trains = workspace.inbox / "timetables" / "feed", list(_trains())
    agency = [("Coast Railway", "https://example.org/coast", "Europe/Oslo")]
    write_csv(feed / "agency.txt", "agency_name agency_url agency_timezone", agency)
    stops = [(station, name, 59 + n % 2 / 100, 10 + n / 7) for n, (station, name) in enumerate(NAMES.items())]
    write_csv(feed / "stops.txt", "stop_id stop_name stop_lat stop_lon", stops)
    routes = [("express", "Express", 102), ("local", "Local", 2)]
    write_csv(feed / "routes.txt", "route_id route_long_name route_type", routes)
    write_csv(feed / "trips.txt", "trip_id route_id service_id", [(no, route, "all") for no, route, _ in trains])
    days = [("all", day.replace("-", ""), 1) for day in DAYS]
    write_csv(feed / "calendar_dates.txt", "service_id date exception_type", days)
    calls = [
        (no, station, seq, f"{minute // 60}:{minute % 60:02d}:00", f"{minute // 60}:{minute % 60:02d}:40")
        for no, _, stations in trains
        for seq, (station, minute) in enumerate(stations)
    ]
    write_csv(feed / "stop_times.txt", "trip_id stop_id stop_sequence arrival_time departure_time", calls)
    write_csv(workspace.network_dir / "sections.csv", "from_station_id to_station_id tracks", [("03", "04", 1)])


def put_tickets(workspace):
    tickets = [
        (day, no, origin, destination, 20 + 7 * ((number + shift) % 9) * (route == "express"))
        for shift, day in enumerate(DAYS)
        for number, (no, route, calls) in enumerate(_trains())
        for first, (origin, _) in enumerate(calls)
        for destination, _ in calls[first + 1 :]
    ]
    tickets.append((DAYS[0], "XE6", "01", SCRIPT_NAME + "?", 1))
    header = "service_date train_no origin destination passengers"
    write_csv(workspace.inbox / "tickets" / "generic" / "march.csv", header, tickets)


def small_railway(folder):
    workspace = create_workspace(folder, "gtfs")
    put_timetable(workspace)
    put_tickets(workspace)
    (workspace.scenarios_dir / "single.toml").write_text(SCENARIO, encoding="utf-8")
    (workspace.scenarios_dir / "double.toml").write_text(SCENARIO + DOUBLING, encoding="utf-8")
    return workspace
