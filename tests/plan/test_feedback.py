"""The plan with the real passenger simulation."""

import pytest

from models.choice.parameters import default_parameters
from models.choice.simulation import Passengers
from models.plan.planner import plan_service
from tests.plan.cases import LINE, brief_of, changes_of, faults_of, random_brief, train


def simulated_plan(brief, od=None):
    od = brief.demand if od is None else od
    return plan_service(brief, Passengers.draw(od, brief.published, brief.network, default_parameters(), seed=1))


def misled(**settings):
    """The program is promised 50 passengers at 15:00 who do not come, and moves a train away from 40 who do."""
    trains = {"1": train(LINE, 8.5), "2": train(LINE[::-1], 20, "C"), "3": train(LINE, 23)}
    real = {("A", "E", 8): 40, ("A", "C", 23): 30}
    brief = brief_of(trains, real | {("A", "E", 15): 50}, seats=60, shifts_min=[420], **settings)
    return simulated_plan(brief, brief_of(trains, real).demand)


def test_feedback_drops_the_change_that_passengers_refuse_and_keeps_the_other():
    planning = misled(feedback_allowance=0.5)
    assert planning.rounds[0].totals["changed_trains"] == 2
    assert changes_of(planning) == {"3": "more stops"}
    assert planning.kept.simulated_worth > planning.rounds[0].simulated_worth
    assert planning.published.totals["objective"] <= planning.run.objective < planning.run.bound


@pytest.mark.parametrize("settings", [{"feedback_rounds": 0}, {"feedback_allowance": 0}])
def test_without_rounds_or_allowance_the_solver_s_plan_stays(settings):
    assert changes_of(misled(**settings)) == {"1": "shifted", "3": "more stops"}


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_kept_is_sound_and_no_worse_in_the_simulation(seed):
    planning = simulated_plan(random_brief(seed, method="fast", feedback_allowance=0.2))
    assert planning.kept.score >= planning.rounds[0].score
    assert planning.run.objective >= planning.published.totals["objective"]
    assert faults_of(planning) == []


def test_a_railway_without_reserved_trains_keeps_its_timetable():
    brief = brief_of({"9": train(LINE, 8, LINE, "local")}, {})
    planning = simulated_plan(brief, brief_of({"9": train(LINE, 8)}, {("A", "B", 8): 5}).demand)
    assert (planning.run.status, planning.run.objective, changes_of(planning)) == ("optimal", 0, {})
    assert planning.kept.schedule.timetable.stops.equals(brief.published.stops)
    assert planning.kept.totals["carried"] == 5
