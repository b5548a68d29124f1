import pytest

from assets.capacity.case_files import evaluate_file, read_case
from assets.framework import MonthContext
from assets.framework.ordering import with_upstream
from data_contracts.tables.capacity import SECTION_CAPACITY
from models.capacity.cases.line_input import lines_of
from models.capacity.single_section import departure_headways
from tests.capacity.published import APRIL_2021, EXPECTED, WHAT_IFS, case_path, line_capacities, published_line_gains
from tests.support import REAL_DATA, needs_real_data, put, refresh


@pytest.mark.parametrize("row", [row for row in EXPECTED if row["tolerance"]], ids=lambda row: row["case"])
def test_a_published_case_is_met(row):
    result = evaluate_file(case_path(row["case"]))
    assert result["capacity_tph"] == pytest.approx(float(row["capacity_tph"]), rel=float(row["tolerance"]))
    if row["bottleneck_from"]:
        assert result["bottleneck"] == {"from": row["bottleneck_from"], "to": row["bottleneck_to"]}


def test_the_published_headways_and_merged_runs_of_qidu_shulin():
    result = evaluate_file(case_path("qidu_shulin"))
    first, last = result["sections"][0], result["sections"][-1]
    assert (first["departure_s"], first["arrival_s"], last["departure_s"], last["arrival_s"]) == (255, 258, 255, 255)
    assert [row["run_s"] for row in result["merged_runs"][:3]] == [600, 870, 1110]
    assert sum(result["headway_parts"].values()) == pytest.approx(result["headway_s"])
    line, _ = lines_of(read_case(case_path("qidu_shulin")))
    assert departure_headways(line, 0, 5)[line.kinds.index("local"), line.kinds.index("tilting")] == 330


def test_the_arrival_headway_behind_a_long_stop():
    assert evaluate_file(case_path("yingge_puxin_before"))["sections"][-1]["arrival_s"] == 315


def test_the_published_junction_headways():
    assert evaluate_file(case_path("nangang_departures"))["safe_headway_s"] == pytest.approx(222.40, abs=0.005)
    dadu = evaluate_file(case_path("dadu_junction"))
    assert dadu["headway_s"] == pytest.approx(155.6, abs=0.4)
    assert dadu["routes"][0]["capacity_tph"] == pytest.approx(dadu["capacity_tph"] * 5 / 16)


def test_the_published_what_ifs():
    southbound, northbound = published_line_gains()
    for (name, published, tolerance), *ours in zip(WHAT_IFS, southbound, northbound, strict=True):
        for (gain, _), expected in zip(ours, published, strict=True):
            assert gain > 0 and abs(gain - expected) <= tolerance, name
    assert (southbound[-1][1], northbound[-1][1]) == ("汐止", "浮洲")


@needs_real_data
def test_april_2021_from_the_timetables_alone(workspace):
    put(workspace, "timetables", REAL_DATA / "tra" / "timetables" / "2021-04-12_18.zip")
    refresh(workspace, only=with_upstream(["section_capacity"]))
    context = MonthContext(workspace, "2021-04")
    network, sections = context.network_on(context.days[15]), context.read(SECTION_CAPACITY)
    errors = [
        abs(ours - theirs)
        for _, stations, published, has_single in APRIL_2021
        if not has_single
        for ours, theirs in zip(line_capacities(network, sections, stations), published, strict=True)
    ]
    assert len(errors) == 22 and sum(error <= 2 for error in errors) >= 18
    above = sections["peak_trains"] > sections["zero_margin_tph"]
    assert above.any() and (above == sections["excess_reason"].is_not_null()).all()
