"""A timetable as passengers see it: rides, what each is like, and the room on every leg."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from data_contracts.settings.choice import ChoiceModel, ChoiceSettings
from models.choice.parameters import CLASS_PREFIX
from models.demand.rides import Rides, direct_rides, passenger_calls
from models.demand.stations import StationIndex
from models.network import Network
from models.timetable import Timetable

DAY_MIN = 1440
_PAIR_STRIDE = 8 * DAY_MIN
"""Keeps the pairs apart in one sorted key of pair and minute."""


def quietest_hour(timetable: Timetable) -> int:
    """The full hour of the night at which the fewest trains are under way."""
    runs = timetable.stops.group_by("train_no").agg(start=pl.col("departure_s").min(), end=pl.col("arrival_s").max())
    start, end = runs["start"].to_numpy(), runs["end"].to_numpy()
    return int(((np.arange(7)[:, None] * 3600 - start) % 86_400 < end - start).sum(axis=1).argmin())


@dataclass(frozen=True, eq=False)
class Railway:
    """What passengers know from the timetable that they are used to. It holds for every timetable they are offered."""

    stations: StationIndex
    settings: ChoiceSettings
    day_start_min: int
    """The day repeats, and is cut at the hour when fewest trains run: 00:30 and 24:30 are the same time."""
    fare_per_km: dict[str, float]
    class_rank: dict[str, float]
    """From 0 for the fastest class to 1 for the slowest."""
    usual_minutes: np.ndarray
    """Each pair's mean journey time; NaN without a direct train."""

    @classmethod
    def of(cls, usual: Timetable, network: Network, stations: StationIndex, settings: ChoiceSettings) -> Railway:
        calls = passenger_calls(usual, stations)
        runs = calls.group_by("train_no", maintain_order=True).agg(
            pl.col("train_class").first(),
            seconds=pl.col("arrival_s").last() - pl.col("departure_s").first(),
            km=pl.col("km").last() - pl.col("km").first(),
        )
        speeds = runs.group_by("train_class").agg(speed=pl.col("km").sum() / pl.col("seconds").sum())
        classes = speeds.sort("speed", "train_class", descending=True)["train_class"]
        fares = network.train_types.filter(pl.col("fare_per_km") > 0).select("train_type", "fare_per_km")
        rides, size = direct_rides(calls, stations), len(stations) ** 2
        with np.errstate(invalid="ignore"):
            usual_minutes = np.bincount(rides.pair, rides.minutes, size) / np.bincount(rides.pair, minlength=size)
        ranks = {name: rank / max(len(classes) - 1, 1) for rank, name in enumerate(classes)}
        return cls(stations, settings, 60 * quietest_hour(usual), dict(fares.iter_rows()), ranks, usual_minutes)

    def minute_of(self, seconds: np.ndarray) -> np.ndarray:
        """A time of day on the clock that starts at the cut."""
        return (seconds // 60 - self.day_start_min) % DAY_MIN

    def km_of(self, pairs: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.stations.km.ravel()[pairs], posinf=0)


@dataclass(frozen=True, eq=False)
class Offer:
    railway: Railway
    calls: pl.DataFrame
    """As `passenger_calls`. A leg has the number of the row at which it starts."""
    rides: Rides
    """In order of pair and `minute`."""
    minute: np.ndarray
    """The time to hold against a wished departure. For a wished arrival, the arrival less the usual journey time."""

    @classmethod
    def of(cls, timetable: Timetable, railway: Railway, pairs: np.ndarray) -> Offer:
        """The rides of the given pairs."""
        calls = passenger_calls(timetable, railway.stations)
        rides = direct_rides(calls, railway.stations)
        rides = rides.take(np.isin(rides.pair, pairs, kind="table"))
        minute = railway.minute_of(rides.departure_s)
        if railway.settings.wish == "arrival":
            longer = np.nan_to_num(rides.minutes - railway.usual_minutes[rides.pair])
            minute = minute + np.clip(np.rint(longer), -DAY_MIN, DAY_MIN).astype(np.int64)
        order = np.argsort(rides.pair * _PAIR_STRIDE + minute, kind="stable")
        return cls(railway, calls, rides.take(order), minute[order])

    def column(self, name: str) -> np.ndarray:
        return self.calls[name].to_numpy()

    @cached_property
    def hour(self) -> np.ndarray:
        """Each ride's hour of departure, counted from the cut."""
        return self.railway.minute_of(self.rides.departure_s) // 60

    @cached_property
    def km(self) -> np.ndarray:
        return self.railway.km_of(self.rides.pair)

    @cached_property
    def room(self) -> np.ndarray:
        """The most passengers on each leg."""
        share = np.where(self.column("is_reserved"), self.railway.settings.reserved_standing_share, 1)
        return self.column("seats") + (self.column("standing") * share).astype(np.int64)

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.rides.pair * _PAIR_STRIDE + self.minute

    def between(self, pairs: np.ndarray, earliest: np.ndarray, latest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair, the start and the end of the run of its rides from one minute to another."""
        start = np.searchsorted(self._keys, pairs * _PAIR_STRIDE + earliest)
        return start, np.searchsorted(self._keys, pairs * _PAIR_STRIDE + latest, side="right")

    def on_legs(self, by_ride: np.ndarray) -> np.ndarray:
        """Passengers by ride, added up on each leg."""
        legs = self.calls.height
        return np.cumsum(np.bincount(self.rides.board, by_ride, legs) - np.bincount(self.rides.alight, by_ride, legs))

    def attribute(self, model: ChoiceModel, name: str) -> np.ndarray | None:
        """What the parameter of this name multiplies on each ride; None if it is no weight on the ride itself."""
        if (model, name) not in self._attributes:
            self._attributes[model, name] = self._attribute(model, name)
        return self._attributes[model, name]

    @cached_property
    def _attributes(self) -> dict[tuple[str, str], np.ndarray | None]:
        return {}

    def _attribute(self, model: ChoiceModel, name: str) -> np.ndarray | None:
        rides, board = self.rides, self.rides.board
        match name:
            case "travel_time_weight":
                return np.log(rides.minutes) if model == "logit" else rides.minutes
            case "fare_weight":
                fare = self._of_train("train_type", self.railway.fare_per_km)
                return np.log(fare) if model == "logit" else fare * self.km
            case "train_type_weight":
                return self._of_train("train_class", self.railway.class_rank)
            case "reserved_weight":
                return self.column("is_reserved")[board].astype(float)
            case "size_weight":
                seats = self.column("seats")
                return np.log(np.maximum(np.where(seats > 0, seats, self.room), 1))[board]
            case "stops_weight":
                return np.log(rides.alight - board)
            case "starts_here_weight":
                return (board == self.column("first")[board]).astype(float)
            case "ends_there_weight":
                return (rides.alight == self.column("last")[board]).astype(float)
        if name.startswith(CLASS_PREFIX):
            return (self.calls["train_class"] == name.removeprefix(CLASS_PREFIX)).to_numpy()[board].astype(float)
        return None

    def _of_train(self, column: str, known: dict[str, float]) -> np.ndarray:
        """A value of each ride's type or class. One that has none is taken to be typical."""
        typical = float(np.median(list(known.values()))) if known else 1.0
        values = self.calls[column].replace_strict(known, default=typical, return_dtype=pl.Float64)
        return values.to_numpy()[self.rides.board]
