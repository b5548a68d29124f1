import csv
import json
import zipfile

import pytest
from typer import Typer
from typer.testing import CliRunner

from data_contracts.displib import DisplibProblem, DisplibSolution
from data_contracts.errors import UserError
from models.conflicts.displib.problem import dispatch
from models.conflicts.displib.verify import solution_faults
from pipelines.commands.resolve import command
from tests.conflicts.cases import random_displib
from tests.support import REAL_DATA, needs_real_data

DISPLIB = REAL_DATA / "displib"


def train(*resources, on_track=False, release_time=0):
    held = [{"min_duration": 5, "resources": [{"resource": name, "release_time": release_time}]} for name in resources]
    operations = [*([] if on_track else [{}]), *held, {}]
    operations[0]["start_ub"] = 0
    return [each | {"successors": [i + 1][: len(operations) - i - 1]} for i, each in enumerate(operations)]


def problem_of(*trains):
    terms = [{"type": "op_delay", "train": k, "operation": len(each) - 1, "coeff": 1} for k, each in enumerate(trains)]
    return {"trains": list(trains), "objective": terms}


def faults(problem, value, *events):
    listed = [dict(zip(("time", "train", "operation"), event, strict=True)) for event in events]
    return solution_faults(DisplibProblem(**problem), DisplibSolution(objective_value=value, events=listed))


def cli(*arguments):
    application = Typer()
    application.command()(command)
    return CliRunner().invoke(application, list(map(str, arguments)))


def write(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def published(archive, name, model):
    with zipfile.ZipFile(DISPLIB / archive) as files:
        return model.model_validate_json(files.read(next(n for n in files.namelist() if n.endswith(f"{name}.json"))))


IN_TURN = [(0, 0, 0), (0, 1, 0), (0, 0, 1), (5, 0, 2), (5, 1, 1), (10, 1, 2)]


@pytest.mark.parametrize(
    ("value", "events", "fault"),
    [
        (14, IN_TURN, "objective is 15"),
        (15, [*IN_TURN[:3], (5, 1, 1), (5, 0, 2), (10, 1, 2)], "which train 0 holds"),
        (14, [*IN_TURN[:5], (9, 1, 2)], "cuts operation 1 short"),
        (5, IN_TURN[:5], "does not reach"),
        (15, [*IN_TURN[:4], (10, 1, 2)], "no successor"),
        (15, IN_TURN[1:], "not the train's first"),
        (15, [(0, 0, 0), (0, 0, 1), (1, 1, 0), *IN_TURN[3:]], "outside the operation's bounds"),
        (15, [(0, 0, 0), (0, 0, 1), (5, 0, 2), (0, 1, 0), *IN_TURN[4:]], "earlier than the event before"),
        (15, [*IN_TURN, (10, -1, 0)], "names no operation"),
    ],
)
def test_the_verifier_rejects_a_damaged_solution(value, events, fault):
    problem = problem_of(train("r"), train("r"))
    assert faults(problem, 15, *IN_TURN) == []
    assert fault in faults(problem, value, *events)[0]


def test_the_verifier_waits_for_the_release_time():
    assert "releases at 6" in faults(problem_of(train("r", release_time=1), train("r")), 15, *IN_TURN)[0]


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_problems_get_solutions_that_verify(seed):
    problem = random_displib(seed)
    result = dispatch(problem, 60)
    assert result.run.status in ("optimal", "infeasible")
    assert result.solution is None or solution_faults(problem, result.solution) == []


def test_the_command_writes_a_solution_and_verifies_it(tmp_path):
    problem, out = write(tmp_path / "p.json", problem_of(train("a", "b"), train("b", "a"))), tmp_path / "s.json"
    assert "optimal: objective 30" in cli(problem, "--out", out).output
    assert "feasible: objective 30" in cli(problem, "--verify", out).output
    write(out, json.loads(out.read_bytes()) | {"objective_value": 20})
    assert "the objective is 30, not 20" in str(cli(problem, "--verify", out).exception)


def test_trains_that_could_only_swap_are_infeasible(tmp_path):
    problem = write(tmp_path / "p.json", problem_of(train("a", "b", on_track=True), train("b", "a", on_track=True)))
    result = cli(problem, "--out", tmp_path / "s.json")
    assert result.exit_code != 0
    assert "infeasible" in result.output
    assert not (tmp_path / "s.json").exists()


def test_a_deadlock_is_proved_among_many_other_trains():
    others = [train("x", "y", "z") for _ in range(30)]
    problem = problem_of(train("a", "b", on_track=True), train("b", "a", on_track=True), *others)
    assert dispatch(DisplibProblem(**problem), 10).run.status == "infeasible"


def test_a_last_operation_keeps_its_resource_for_ever():
    stays = [{"start_ub": 0, "successors": [1]}, {"resources": [{"resource": "r"}], "successors": []}]
    problem = DisplibProblem(**problem_of(stays, train("r")))
    solution = dispatch(problem, 10).solution
    assert (solution.objective_value, solution_faults(problem, solution)) == (10, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "line 1, column 2: not valid JSON"),
        ("[]", "not a JSON object"),
        ({"trains": []}, "objective: this key is missing"),
        (problem_of([{"successors": [0]}]), "successor that is no later operation"),
        (problem_of([{"successors": [], "min_duraton": 1}]), "Did you mean `min_duration`"),
        (problem_of([{"successors": [], "min_duration": -1}]), "-1 is not allowed"),
        ({"trains": [], "objective": [{"train": 0, "operation": 0}]}, "does not exist"),
    ],
)
def test_a_bad_problem_is_explained(tmp_path, content, message):
    error = cli(write(tmp_path / "p.json", content), "--out", tmp_path / "s.json").exception
    assert isinstance(error, UserError)
    assert "p.json" in str(error)
    assert message in str(error)


def test_the_problem_is_never_overwritten(tmp_path):
    problem = write(tmp_path / "p.json", problem_of(train("r")))
    assert "a file of its own" in str(cli(problem, "--out", problem).exception)


@needs_real_data
def test_published_solutions_verify_at_their_values():
    for row in csv.DictReader((DISPLIB / "best_known.csv").read_text(encoding="utf-8").splitlines()):
        solution = published("solutions.zip", row["instance"], DisplibSolution)
        assert solution.objective_value == int(row["best_known"])
        assert solution_faults(published("problems.zip", row["instance"], DisplibProblem), solution) == []


@needs_real_data
@pytest.mark.parametrize("name", ["nor1_critical_4", "smi_headway_0", "swi_1"])
def test_real_problems_get_solutions_that_verify(name):
    problem = published("problems.zip", name, DisplibProblem)
    assert solution_faults(problem, dispatch(problem, 0.3).solution) == []
