"""The checker finds each kind of damage, and only that kind."""

from dataclasses import replace

import polars as pl
import pytest

from models.plan.checker import plan_faults
from models.plan.limits import Tightening
from models.plan.problem import make_problem
from tests.plan.cases import LINE, brief_of, train

BACK = LINE[::-1]
TRAINS = {"1": train(LINE, 8, "C"), "2": train(BACK, 12), "3": train(LINE, 16), "9": train(LINE, 9, LINE, "local")}
DEMAND = {("A", "E", 7): 4, ("A", "E", 8): 4, ("A", "C", 8): 9, ("A", "B", 9): 3, ("A", "E", 17): 20}


def families_at_fault(trains=None, seats=(), tightened=None, **settings):
    brief = brief_of(TRAINS, DEMAND, **{"shifts_min": [-480, -360, -240, 60], "tph": 2} | settings)
    planned = brief_of({no: own for no, own in (TRAINS | (trains or {})).items() if own}, {}).published
    schema = {"train_no": pl.String, "origin_id": pl.String, "destination_id": pl.String, "seats": pl.Float64}
    allocations = pl.DataFrame(list(seats), schema, orient="row")
    resources = make_problem(brief).resources
    faults = plan_faults(replace(brief, tightened=tightened or {}), resources, planned, allocations)
    return [family for family, found in faults.items() if found]


@pytest.mark.parametrize(
    ("damage", "families"),
    [
        ({"seats": [("1", "A", "E", 8), ("1", "A", "C", 2)]}, []),
        ({"seats": [("1", "A", "E", 8), ("1", "A", "C", 3)]}, ["seats"]),
        ({"seats": [("1", "A", "E", 1.5)]}, ["seats"]),
        ({"seats": [("1", "A", "D", 1)]}, ["seats"]),
        ({"seats": [("2", "A", "E", 1)]}, ["seats"]),
        ({"seats": [("9", "A", "B", 1)]}, ["seats"]),
        ({"seats": [("1", "A", "E", 9)]}, ["demand"]),
        ({"seats": [("3", "A", "E", 1)]}, ["demand"]),
        ({"trains": {"1": train(LINE, 9, "C")}}, []),
        ({"trains": {"1": train(LINE, 9, "C")}, "tph": 1}, ["line"]),
        ({"trains": {"2": train(BACK, 13), "1": train(LINE, 9, "C")}, "both_tph": 1}, ["line"]),
        ({"tightened": {Tightening("B", 8, "C"): 0}}, ["line"]),
        ({"trains": {"1": train(LINE, 9, "C")}, "pin": [1]}, ["trains"]),
        ({"trains": {"1": train(LINE, 8.5, "C")}}, ["trains"]),
        ({"trains": {"1": train(LINE, 8)}}, ["trains"]),
        ({"trains": {"2": train(BACK, 12, "C")}}, ["trains"]),
        ({"trains": {"9": train(LINE, 10, LINE, "local")}}, ["trains"]),
        ({"trains": {"9": None}}, ["trains"]),
        ({"ban": [9]}, ["trains"]),
        ({"add": [{"train_no": 5, "like": 9, "departure": "20:00"}]}, ["trains"]),
        ({"trains": {"2": train(BACK, 8)}}, ["fleet"]),
        ({"trains": {"2": train(BACK, 6)}}, ["fleet"]),
        ({"trains": {"2": None}, "may_cancel": True, "buy": {"puyuma": 5}}, ["fleet"]),
        ({"trains": {"2": train(BACK, 12, run_s=900)}}, ["crew"]),
    ],
)
def test_damage_is_found(damage, families):
    assert families_at_fault(**damage) == families
