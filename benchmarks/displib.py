"""The engine's gap to the best known value on each DISPLIB problem, through `railscope resolve`.

python -m benchmarks.displib [PATTERN...] [--time-limit S]
"""

from __future__ import annotations

import argparse
import csv
import subprocess
import sys
import tempfile
import zipfile
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean

from assets.conflicts.displib_files import read_displib
from benchmarks.measure import REAL_DATA, measured, print_table
from data_contracts.displib import DisplibProblem, DisplibSolution
from models.conflicts.displib.problem import formulate
from models.conflicts.displib.verify import solution_faults
from models.conflicts.engine.problem import MUST_RUN
from models.conflicts.engine.solve import first_come_first_served

DISPLIB = REAL_DATA / "displib"
GROUPS = {"nor1–nor3": "nor[123]*", "nor4": "nor4*"}


def _resolve(problem: Path, out: Path, time_limit_s: float) -> subprocess.CompletedProcess[str]:
    arguments = ["resolve", problem, "--out", out, "--time-limit", str(time_limit_s)]
    return subprocess.run([sys.executable, "-m", "pipelines", *arguments], capture_output=True, encoding="utf-8")


def _row(folder: Path, name: str, best: int, time_limit_s: float) -> tuple[float, list[object]]:
    file, out = next(folder.rglob(f"{name}.json")), folder / "solution.out"
    with measured() as cost:
        _resolve(file, out, time_limit_s).check_returncode()
    problem, solution = read_displib(file, DisplibProblem), read_displib(out, DisplibSolution)
    assert not solution_faults(problem, solution), name
    baseline, value = first_come_first_served(formulate(problem)).cost, solution.objective_value
    gap = (value - best) / max(best, 1)
    first_come = "deadlock" if baseline >= MUST_RUN else f"{baseline:,.0f}"
    return gap, [name, len(problem.trains), first_come, f"{best:,}", f"{value:,}", f"{gap:.1%}", f"{cost.seconds:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    known = csv.DictReader((DISPLIB / "best_known.csv").read_text(encoding="utf-8").splitlines())
    chosen = {
        r["instance"]: int(r["best_known"]) for r in known if any(fnmatch(r["instance"], p) for p in options.patterns)
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for archive in ("problems.zip", "toy.zip"):
            with zipfile.ZipFile(DISPLIB / archive) as files:
                files.extractall(folder)
        # The toys come first, so that no row counts compiling.
        for toy in sorted(folder.rglob("displib_testinstances_*.json")):
            print(toy.stem, _resolve(toy, folder / "solution.out", 10).stdout.split(" in ")[0].strip())
        results = {name: _row(folder, name, best, options.time_limit) for name, best in chosen.items()}
    header = ["Problem", "Trains", "First come", "Best known", "railscope", "Gap", "Seconds"]
    print_table(header, [row for _, row in results.values()])
    for group, pattern in GROUPS.items():
        if gaps := [gap for name, (gap, _) in results.items() if fnmatch(name, pattern)]:
            print(f"Mean gap on {group} at {options.time_limit:g} s: {mean(gaps):.2%}")


if __name__ == "__main__":
    main()
