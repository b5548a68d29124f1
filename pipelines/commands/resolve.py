"""railscope resolve"""

import math
from pathlib import Path
from typing import Annotated

import typer

from data_contracts.errors import UserError

_REPORT_EVERY_S = 5


def command(
    problem: Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="A train-dispatching problem from DISPLIB.")],
    out: Annotated[Path | None, typer.Option(metavar="SOLUTION.json", help="Where to write the solution.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="The longest to search, in seconds.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the search's random choices.")] = 1,
    verify: Annotated[
        Path | None, typer.Option(metavar="SOLUTION.json", help="Check this solution instead of searching.")
    ] = None,
) -> None:
    """Solve a DISPLIB problem with the conflict engine, or check a solution."""
    if verify is not None and out is None:
        _verify(problem, verify)
    elif out is not None and verify is None:
        _solve(problem, out, time_limit, seed)
    else:
        raise UserError("give either --out or --verify", "--out solves the problem, and --verify checks a solution.")


def _verify(problem_file: Path, solution_file: Path) -> None:
    from assets.conflicts.displib_files import read_displib
    from data_contracts.displib import DisplibProblem, DisplibSolution
    from models.conflicts.displib.verify import solution_faults

    problem, solution = read_displib(problem_file, DisplibProblem), read_displib(solution_file, DisplibSolution)
    if faults := solution_faults(problem, solution):
        raise UserError(f"not a solution: {faults[0]}", f"Faults in all: {len(faults):,}.", file=solution_file)
    typer.echo(f"feasible: objective {solution.objective_value}")


def _solve(problem_file: Path, out: Path, time_limit_s: float, seed: int) -> None:
    from assets.conflicts.displib_files import read_displib, write_solution
    from data_contracts.displib import DisplibProblem
    from models.conflicts.displib.problem import dispatch
    from models.conflicts.displib.verify import solution_faults

    if not 0 < time_limit_s < math.inf:
        raise UserError(f"{time_limit_s:g} is no time limit", "Give a number of seconds above 0.", place="--time-limit")
    problem = read_displib(problem_file, DisplibProblem)
    if out.is_dir() or (out.exists() and out.samefile(problem_file)):
        raise UserError("the solution cannot be written here", "Give --out a file of its own.", file=out)
    out.parent.mkdir(parents=True, exist_ok=True)
    reported = -math.inf

    def report(seconds: float, cost: float) -> None:
        nonlocal reported
        if seconds >= reported + _REPORT_EVERY_S:
            reported = seconds
            typer.echo(f"{seconds:6.1f} s  objective {cost:,.0f}", err=True)

    result = dispatch(problem, time_limit_s, seed, report)
    if result.run.status == "infeasible":
        typer.echo("infeasible: no schedule lets every train run")
        raise UserError("the problem is infeasible", "Loosen its start_ub bounds, or add routes.", file=problem_file)
    if result.solution is None:
        problem_text = f"no solution was found in {time_limit_s:g} s, though there may be one"
        raise UserError(problem_text, "Raise --time-limit.", file=problem_file)
    if faults := solution_faults(problem, result.solution):
        raise RuntimeError(f"the engine's solution fails the verifier: {faults[0]}")
    write_solution(out, result.solution)
    typer.echo(
        f"{result.run.status}: objective {result.solution.objective_value} in {result.run.seconds:.1f} s, in {out}"
    )
