"""A plan as frames: its trains, its seats and how it differs from the published timetable."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from data_contracts.tables.plan import PLAN_CHANGES, SEAT_ALLOCATIONS
from models.plan.candidate import Candidate, timetable_from
from models.plan.problem import Problem
from models.plan.whole_seats import Plan
from models.timetable import Timetable


@dataclass(frozen=True, eq=False)
class Schedule:
    problem: Problem
    plan: Plan

    @cached_property
    def trains(self) -> list[Candidate]:
        """The chosen variant of each service."""
        return [self.problem.candidates[k] for k in self.plan.choice]

    @cached_property
    def timetable(self) -> Timetable:
        return timetable_from(self.trains)

    @cached_property
    def rides(self) -> pl.DataFrame:
        """A row for each train and cell with passengers: the cell's columns, `seats`, `ride_km` and `ride_s`."""
        market, rides = self.problem.market, self.plan.rides
        service = self.problem.service_of[market.candidates_of(rides)]
        first = np.cumsum([0, *(train.is_stop.sum() for train in self.trains)])[service]
        board, alight = first + market.board[rides], first + market.alight[rides]
        km, arrival_s, departure_s = (
            np.concatenate([getattr(train, name)[train.is_stop] for train in self.trains])
            for name in ("km", "arrival_s", "departure_s")
        )
        return market.cells[market.cell[rides]].with_columns(
            train_no=pl.Series([train.train_no for train in self.trains]).gather(service),
            seats=self.plan.riders,
            ride_km=km[alight] - km[board],
            ride_s=arrival_s[alight] - departure_s[board],
        )

    @cached_property
    def allocations(self) -> pl.DataFrame:
        key = ["train_no", "origin_id", "destination_id"]
        return SEAT_ALLOCATIONS.conform(self.rides.group_by(key).agg(pl.col("seats").sum()).sort(key))

    @cached_property
    def passengers_by_train(self) -> dict[str, int]:
        return dict(self.allocations.group_by("train_no").agg(pl.col("seats").sum()).iter_rows())

    @cached_property
    def load_factors(self) -> dict[str, float]:
        sold = dict(self.rides.group_by("train_no").agg((pl.col("seats") * pl.col("ride_km")).sum()).iter_rows())
        offered = {
            t.train_no: t.train["seats"] * np.ptp(t.km[t.is_stop])
            for t in self.trains
            if t.sells_seats and t.is_stop.any()
        }
        return {train_no: sold.get(train_no, 0) / seat_km for train_no, seat_km in offered.items() if seat_km}

    @cached_property
    def totals(self) -> dict[str, float]:
        """The planned columns of `plan_rounds`."""
        seats = self.rides["seats"]
        return {
            "changed_trains": int((self.plan.choice != self.problem.published).sum()),
            "twins": sum(bool(train.added_stops) for train in self.trains),
            "objective": self.plan.objective,
            "passengers": int(seats.sum()),
            "passenger_km": float((seats * self.rides["km"]).sum()),
            "passenger_hours": float((seats * self.rides["ride_s"]).sum()) / 3600,
            "train_hours": sum(train.hours for train in self.trains),
        }

    def changes_from(self, published: Schedule) -> pl.DataFrame:
        """The rows of `plan_changes`."""
        rows = []
        for before, after in zip(published.trains, self.trains, strict=True):
            if after is not before:
                stations = after.stations or before.stations
                rows.append(
                    {
                        "train_no": after.train_no,
                        "change": _change(before, after),
                        "origin_id": stations[0],
                        "destination_id": stations[-1],
                        "published_departure_s": before.start_s if before.runs else None,
                        "departure_s": after.start_s if after.runs else None,
                        "shift_min": after.shift_min,
                        "added_stops": len(after.added_stops),
                        "added_stop_ids": ", ".join(after.added_stops) or None,
                        "added_min": round(60 * (after.hours - before.hours), 2) if before.runs and after.runs else 0.0,
                        "published_train_type": before.train_type if before.runs else None,
                        "train_type": after.train_type if after.runs else None,
                        "published_passengers": published.passengers_by_train.get(after.train_no, 0),
                        "passengers": self.passengers_by_train.get(after.train_no, 0),
                    }
                )
        return pl.DataFrame(rows, schema=PLAN_CHANGES.schema).sort("train_no")


def _change(before: Candidate, after: Candidate) -> str:
    if before.runs != after.runs:
        return "added" if after.runs else "cancelled"
    kinds = {"more stops": after.added_stops, "shifted": after.shift_min, "other stock": after.has_other_stock}
    return ", ".join(kind for kind, applies in kinds.items() if applies)
