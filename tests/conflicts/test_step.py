"""Resolution as a step of a scenario, on a line too tight for its trains to wait."""

import polars as pl
import pytest

from assets.framework.freshness import fresh_scenario_steps
from data_contracts.tables.conflicts import CONFLICTS, RESOLVED_STOPS, SHORTAGES
from data_contracts.tables.plan import PLAN_CHANGES, PLAN_STOPS
from tests.report.small_railway import DOUBLING, small_railway
from tests.support import refresh, run_scenario

TIGHT = "base_date = 2026-03-03\n[plan]\nfeedback_rounds = 0\n[resolve]\nmax_early_s = 0\nmax_late_s = 10\n"


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    workspace = small_railway(tmp_path_factory.mktemp("tight") / "railway")
    refresh(workspace)
    for name, more in (("stuck", "replans = 0\n"), ("replanned", ""), ("doubled", f"replans = 0\n{DOUBLING}")):
        (workspace.scenarios_dir / f"{name}.toml").write_text(TIGHT + more, encoding="utf-8")
        run_scenario(workspace, name, until="resolve")
    return workspace


def test_trains_that_do_not_fit_are_planned_again(railway):
    lake = railway.lake
    assert lake.read(SHORTAGES, "replanned").height < lake.read(SHORTAGES, "stuck").height
    assert lake.read(PLAN_CHANGES, "replanned").height > lake.read(PLAN_CHANGES, "stuck").height
    stops = lake.read(RESOLVED_STOPS, "replanned").join(lake.read(PLAN_STOPS, "replanned"), on=["train_no", "stop_seq"])
    assert stops.select(
        (pl.col("departure_s") - pl.col("departure_s_right") == pl.col("departure_shift_s")).all()
    ).item()
    assert {"plan", "resolve"} <= set(fresh_scenario_steps(railway, "replanned"))


def test_a_second_track_removes_the_meets(railway):
    single, double = (railway.lake.read(CONFLICTS, name).filter(rule="opposing") for name in ("stuck", "doubled"))
    assert single.height > 0 == double.height
    assert railway.lake.read(SHORTAGES, "doubled").height < railway.lake.read(SHORTAGES, "stuck").height
