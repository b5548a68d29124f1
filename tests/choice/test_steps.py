import shutil
from datetime import date

import polars as pl
import pytest

from assets.choice import tastes
from assets.framework.ordering import with_upstream
from assets.storage.scaffold import create_workspace
from assets.storage.workspace import Workspace
from benchmarks.choice import FITTED, corridor_workspace, run_choice, unseen_scores
from data_contracts.errors import UserError
from data_contracts.tables.choice import (
    CHOICE_CONVERGENCE,
    CHOICE_FIT,
    CHOICE_PARAMETERS,
    HIDDEN_DEMAND,
    RESERVED_DEMAND,
    SIMULATED_LOADS,
    SIMULATED_TRIPS,
)
from data_contracts.tables.runs import ASSUMPTIONS
from tests.support import needs_real_data, refresh, run_scenario

FRIDAY, SATURDAY, MONDAY, TUESDAY = date(2026, 5, 29), date(2026, 5, 30), date(2026, 6, 1), date(2026, 6, 2)
DAYS = (FRIDAY, SATURDAY, MONDAY, TUESDAY)
_TRAINS = {
    f"{route[0]}{hour}": (route, hour, minute) for hour in range(8, 14) for route, minute in (("blue", 10), ("red", 40))
}


def write_tickets(workspace, red):
    """Most people take the red trains, though both kinds run alike. Tuesday has counts only."""
    lines = ["service_date,train_no,origin,destination,count"]
    lines += [f"{day},{train},A,B,{red if train[0] == 'r' else 100}" for day in DAYS[:3] for train in _TRAINS]
    (workspace.inbox / "tickets" / "generic" / "tickets.csv").write_text("\n".join(lines), encoding="utf-8")
    refresh(workspace, only=with_upstream(["od_hourly"]))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("line") / "workspace", "gtfs")
    files = {
        "timetables/feed/agency.txt": ["agency_name,agency_url,agency_timezone", "Line,https://example.org,UTC"],
        "timetables/feed/stops.txt": ["stop_id,stop_name,stop_lat,stop_lon", "A,Ash,50,0", "B,Birch,51,0"],
        "timetables/feed/routes.txt": ["route_id,route_short_name,route_type", "blue,blue,2", "red,red,2"],
        "timetables/feed/calendar_dates.txt": [
            "service_id,date,exception_type",
            *(f"s,{day:%Y%m%d},1" for day in DAYS),
        ],
        "timetables/feed/trips.txt": [
            "route_id,service_id,trip_id",
            *(f"{run[0]},s,{train}" for train, run in _TRAINS.items()),
        ],
        "timetables/feed/stop_times.txt": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
        + [
            f"{train},{hour + seq}:{minute}:00,{hour + seq}:{minute}:00,{stop},{seq}"
            for train, (_, hour, minute) in _TRAINS.items()
            for seq, stop in enumerate("AB")
        ],
        "seats/seats.csv": [
            "service_date,train_no,seats",
            *(f"{day},{train},400" for day in DAYS for train in _TRAINS),
        ],
        "station_counts/counts.csv": ["date,station_id,entries,exits", f"{TUESDAY},A,600,0", f"{TUESDAY},B,0,600"],
    }
    for name, lines in files.items():
        (workspace.inbox / name).parent.mkdir(exist_ok=True)
        (workspace.inbox / name).write_text("\n".join(lines), encoding="utf-8")
    write_tickets(workspace, red=400)
    return workspace


@pytest.fixture
def line(built, tmp_path):
    return Workspace.open(shutil.copytree(built.root, tmp_path / "line"))


def choice(workspace, text, name="s", base_date=MONDAY):
    (workspace.root / "scenarios" / f"{name}.toml").write_text(f"base_date = {base_date}\n{text}", encoding="utf-8")
    return run_scenario(workspace, name, only={"demand", "choice"})["choice", name]


FIT = f"[choice]\nfit_dates = [{FRIDAY}, {SATURDAY}]\n"


def test_defaults_say_so_and_findings_name_who_has_no_seat(line):
    outcome = choice(line, "[[demand.growth]]\nfactor = 3")
    assert "Ash to Birch" in outcome.stamp.findings[1]
    assert line.lake.read(SIMULATED_TRIPS, "s")["trips"].sum() == 9000
    assert set(line.lake.read(CHOICE_PARAMETERS, "s")["source"]) == {"default"}
    assert line.lake.read(ASSUMPTIONS, "s")["statement"].str.contains("uncalibrated").any()


@pytest.mark.parametrize(("day", "expected"), [(MONDAY, ("tickets", 3000)), (TUESDAY, ("simulated", 600))])
def test_reserved_demand_is_from_tickets_where_they_tell(line, day, expected):
    choice(line, "", base_date=day)
    assert line.lake.read(RESERVED_DEMAND, "s").group_by("source").agg(pl.sum("trips")).rows() == [expected]


def test_a_fit_in_another_month_beats_the_baseline_and_follows_its_tickets(line):
    choice(line, FIT + "compare_ranked = true\nrounds = 20")
    errors = dict(line.lake.read(CHOICE_FIT, "s").filter(~pl.col("is_fitted")).select("method", "load_error").rows())
    assert errors.keys() == {"logit", "ranked", "seat_split"}
    assert errors["logit"] < 0.1 < errors["seat_split"]
    assert set(line.lake.read(CHOICE_PARAMETERS, "s")["day_type"]) == {"all", "weekday", "weekend"}
    assert set(line.lake.read(CHOICE_CONVERGENCE, "s")["search"]) == {"gauss_newton", "threshold"}
    hidden = line.lake.read(HIDDEN_DEMAND, "s")
    assert set(hidden["train_no"].str.head(1)) == {"r"}
    assert set(hidden["source"]) == {"estimated"}
    choice(line, FIT)
    assert choice(line, FIT).was_fresh
    (line.inbox / "tickets" / "generic" / "late.csv").write_text(
        f"service_date,train_no,origin,destination,count\n{FRIDAY},b8,A,B,7", encoding="utf-8"
    )
    refresh(line, only=with_upstream(["od_hourly"]))
    assert not choice(line, FIT).was_fresh


def test_other_scenarios_reuse_a_fit_without_calibrating_again(line, monkeypatch):
    choice(line, FIT, "fit")
    monkeypatch.setattr(tastes, "calibrate", None)
    choice(line, FIT, "same")
    choice(line, '[choice]\nparameters_from = "fit"', "heir")
    fit, same, heir = (line.lake.read(SIMULATED_LOADS, name) for name in ("fit", "same", "heir"))
    assert fit.equals(same)
    assert fit.equals(heir)
    monkeypatch.undo()
    choice(line, FIT + "groups = 1", "fit")
    assert not choice(line, '[choice]\nparameters_from = "fit"', "heir").was_fresh


def test_simulated_days_stay_apart_from_the_forecast_and_are_never_doubled(line):
    def passengers():
        loads = line.lake.read(SIMULATED_LOADS, "s")
        return sorted(loads.group_by("service_date", "demand").agg(pl.sum("passengers")).rows())

    dates = f"[choice]\nsimulate_dates = [{FRIDAY}, {MONDAY}]\n"
    choice(line, dates)
    assert passengers() == [(FRIDAY, "own_day", 3000), (MONDAY, "forecast", 3000)]
    choice(line, dates + "[[demand.growth]]\nfactor = 0.5")
    assert passengers() == [(FRIDAY, "own_day", 3000), (MONDAY, "forecast", 1500), (MONDAY, "own_day", 3000)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"fit_dates = [{TUESDAY}]", "choice.fit_dates: no ticket of 2026-06-02 names a train"),
        ("simulate_dates = [2026-06-09]", "choice.simulate_dates: no timetable is loaded for 2026-06-09"),
        ('parameters_from = "other"', "choice.parameters_from: scenario `other` has no calibrated parameters"),
        ("bands_km = [200, 70]", "choice.bands_km: the distances do not rise"),
    ],
)
def test_mistakes_name_their_key(line, text, message):
    with pytest.raises(UserError, match=message):
        choice(line, f"[choice]\n{text}")


def test_the_resolved_timetable_is_simulated(line):
    choice(line, 'timetable = "published"\n[resolve]\ntime_limit_s = 1')
    refresh(line, only={"station_layouts"})
    run_scenario(line, "s", only=with_upstream(["resolved_loads"]))
    loads = line.lake.read(SIMULATED_LOADS, "s").group_by("timetable").agg(pl.sum("passengers"))
    assert dict(loads.rows()) == {"published": 3000, "resolved": 3000}


@needs_real_data
def test_real_loads_of_unseen_days(tmp_path):
    workspace = corridor_workspace(tmp_path / "corridor")
    run_choice(workspace, FITTED)
    scores = unseen_scores(workspace)
    assert scores["seat_split"] == pytest.approx((0.082, 0.66), abs=0.002)
    assert scores["logit"][0] <= 0.062
    assert scores["logit"][1] >= 0.8
