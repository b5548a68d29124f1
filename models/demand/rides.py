"""Every direct ride that a timetable offers."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from models.demand.stations import StationIndex
from models.timetable import Timetable

# A ride that goes the long way round a loop serves nobody.
_DETOUR_FACTOR = 2.0
_DETOUR_KM = 20.0


@dataclass(frozen=True, eq=False)
class Rides:
    """One train from one of its stops to a later one."""

    board: np.ndarray
    alight: np.ndarray
    """Rows of `passenger_calls`. The ride covers the legs that start at rows `board` to `alight - 1`."""
    pair: np.ndarray
    departure_s: np.ndarray
    minutes: np.ndarray

    def take(self, which: np.ndarray) -> Rides:
        return Rides(*(getattr(self, field.name)[which] for field in fields(self)))


def passenger_calls(timetable: Timetable, stations: StationIndex) -> pl.DataFrame:
    """The stops of passenger trains in order, with each train's columns, and `station`, `km`, `first` and `last`.

    `km` runs along the train's path. `first` and `last` are the rows of the train's first and last stop.
    """
    trains = timetable.trains.filter(pl.col("task") == "passenger")
    trains = trains.select("train_no", "train_type", "train_class", "is_reserved", "seats", "standing")
    stops = timetable.stops.select(
        "service_date", "train_no", "stop_seq", "station_id", "arrival_s", "departure_s", "is_stop"
    ).join(trains, on="train_no", maintain_order="left")
    station = stations.find(stops["station_id"])
    hop_km = np.nan_to_num(stations.km[np.roll(station, 1), station], posinf=0)
    row = pl.col("row")
    return (
        stops.with_columns(station=station, km=np.cumsum(hop_km))
        .filter("is_stop")
        .with_columns(row=pl.int_range(pl.len()))
        .with_columns(first=row.min().over("train_no"), last=row.max().over("train_no"))
        .with_columns(
            visit_before=row.shift(1, fill_value=-1).over("train_no", "station"),
            visit_after=row.shift(-1).over("train_no", "station").fill_null(pl.len()),
        )
    )


def direct_rides(calls: pl.DataFrame, stations: StationIndex) -> Rides:
    row, station, km = (calls[name].to_numpy() for name in ("row", "station", "km"))
    # A train that calls somewhere twice is boarded at the later visit and left at the earlier one.
    later_stops = np.minimum(calls["last"].to_numpy(), calls["visit_after"].to_numpy() - 1) - row
    board = np.repeat(row, later_stops)
    alight = board + 1 + positions_in_runs(later_stops)
    pair = station[board] * len(stations) + station[alight]
    is_useful = (calls["visit_before"].to_numpy()[alight] < board) & (
        km[alight] - km[board] <= _DETOUR_FACTOR * stations.km.ravel()[pair] + _DETOUR_KM
    )
    departure_s = calls["departure_s"].to_numpy().astype(np.int64)[board]
    minutes = np.maximum((calls["arrival_s"].to_numpy()[alight] - departure_s) / 60, 0.5)
    return Rides(board, alight, pair, departure_s, minutes).take(is_useful)


def positions_in_runs(lengths: np.ndarray) -> np.ndarray:
    """0, 1, ... within each of several runs laid end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
