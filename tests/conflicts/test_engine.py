from itertools import product

import numpy as np
import pytest

from data_contracts.settings.resolve import ResolveSettings
from models.conflicts.detector import find_conflicts
from models.conflicts.displib.problem import formulate as formulate_displib
from models.conflicts.engine.closure import best_closure
from models.conflicts.engine.exact import solve_exactly
from models.conflicts.engine.solve import Limits, solve
from models.conflicts.formulation import formulate
from models.conflicts.resolution import resolved_stops, weighted_stops
from tests.conflicts.cases import random_displib, random_line


@pytest.mark.parametrize("seed", range(8))
def test_the_search_reaches_the_optimum_of_a_small_timetable(seed):
    network, timetable = random_line(seed, trains=3, within_s=400)
    settings = ResolveSettings(extra_tracks=False, early_weight=1 + seed % 2)
    wished = weighted_stops(network, timetable, settings)
    formulation = formulate(network, wished, settings, repeats=False)
    status, exact = solve_exactly(formulation.problem, 60)
    assert status == "optimal"
    assert find_conflicts(network, resolved_stops(network, wished, formulation, exact)).is_empty()
    assert solve(formulation.problem, Limits(60), proves=False)[0].objective == pytest.approx(exact.cost, abs=0.5)


@pytest.mark.parametrize("seed", range(20))
def test_the_search_reaches_the_optimum_of_a_small_displib_problem(seed):
    problem = formulate_displib(random_displib(seed))
    status, exact = solve_exactly(problem, 60)
    if status == "infeasible":
        assert solve(problem, Limits(0.2), proves=False)[1] is None
    else:
        assert status == "optimal"
        assert solve(problem, Limits(60), proves=False)[0].objective == pytest.approx(exact.cost, abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_the_best_closure_is_that_of_brute_force(seed):
    random = np.random.default_rng(seed)
    gains = random.choice([-np.inf, *range(-5, 7)], 8)
    ifs, thens = random.integers(8, size=(2, 10))
    choices = (np.array(choice) for choice in product([False, True], repeat=8))
    best = max((gains[choice].sum(), -choice.sum()) for choice in choices if (choice[thens] >= choice[ifs]).all())
    chosen = best_closure(gains, ifs, thens)
    assert (chosen[thens] >= chosen[ifs]).all()
    assert (gains[chosen].sum(), -chosen.sum()) == best
