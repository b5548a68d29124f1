"""DISPLIB's problem and solution files."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from data_contracts.settings.base import Settings

_Index = Annotated[int, Field(ge=0, strict=True)]
# Room for Unix times, and for the engine to divide each second into ticks.
_Seconds = Annotated[int, Field(ge=0, le=10**10, strict=True)]
_Weight = Annotated[int, Field(ge=0, le=10**9, strict=True)]


class DisplibResource(Settings):
    resource: str
    release_time: _Seconds = 0


class DisplibOperation(Settings):
    successors: list[_Index]
    min_duration: _Seconds = 0
    start_lb: _Seconds = 0
    start_ub: Annotated[int, Field(ge=0, strict=True)] | None = None
    resources: list[DisplibResource] = Field(default_factory=list)


class DisplibTerm(Settings):
    type: Literal["op_delay"] = "op_delay"
    train: _Index
    operation: _Index
    threshold: _Seconds = 0
    coeff: _Weight = 0
    increment: _Weight = 0


class DisplibProblem(Settings):
    trains: list[Annotated[list[DisplibOperation], Field(min_length=1)]]
    objective: list[DisplibTerm]

    @model_validator(mode="after")
    def _check_references(self) -> DisplibProblem:
        for train, operations in enumerate(self.trains):
            reached = {0}
            for position, operation in enumerate(operations):
                name = f"operation {position} of train {train}"
                if position not in reached:
                    raise ValueError(f"nothing leads to {name}. Only a train's first operation may be its entry.")
                if not operation.successors and position < len(operations) - 1:
                    raise ValueError(f"{name} has no successors. Only a train's last operation may be its exit.")
                if not all(position < successor < len(operations) for successor in operation.successors):
                    raise ValueError(f"{name} has a successor that is no later operation. List them in running order.")
                reached.update(operation.successors)
        for term in self.objective:
            if term.train >= len(self.trains) or term.operation >= len(self.trains[term.train]):
                problem = f"the objective names operation {term.operation} of train {term.train}, which does not exist"
                raise ValueError(f"{problem}. Trains and operations count from 0.")
        return self


class DisplibEvent(Settings):
    time: int
    train: int
    operation: int


class DisplibSolution(Settings):
    objective_value: int
    events: list[DisplibEvent]
