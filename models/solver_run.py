"""How a solver's run ended."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Literal

import polars as pl

from data_contracts.tables.runs import SOLVER_RUNS

Status = Literal["optimal", "feasible", "no_solution", "infeasible"]


@dataclass(frozen=True)
class SolverRun:
    status: Status
    objective: float | None
    bound: float | None
    seconds: float

    def as_frame(self, stage: str) -> pl.DataFrame:
        """Its row of `solver_runs`."""
        return pl.DataFrame([{"stage": stage, **asdict(self)}], schema=SOLVER_RUNS.schema)
