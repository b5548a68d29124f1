"""Checks estimates and forecasts from their tables alone. It shares no code with what makes them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from data_contracts.settings.demand import Cells, DemandSettings, Total
from models.network import Network


def days_off_their_entries(estimated: pl.DataFrame, counts: pl.DataFrame, tolerance: float = 0.01) -> list[str]:
    """The stations and days whose estimated departures differ from their gate entries."""
    leaving = estimated.group_by("travel_date", station_id="origin_id").agg(pl.col("trips").sum())
    entries = counts.select("travel_date", "station_id", entries=pl.coalesce("entries", "exits"))
    both = entries.join(leaving, on=["travel_date", "station_id"], how="full", coalesce=True).fill_null(0)
    wrong = both.filter((pl.col("trips") - pl.col("entries")).abs() > tolerance * pl.col("entries"))
    return [
        f"{day}: {trips} trips leave {station}, where {count} entered" for day, station, count, trips in wrong.rows()
    ]


class _Cells:
    def __init__(self, forecast: pl.DataFrame, network: Network) -> None:
        self.network = network
        pair = pl.struct("origin_id", "destination_id")
        self.pairs = forecast.select("origin_id", "destination_id").unique().sort(pl.all())
        self.row = forecast.select(pair.rank("dense") - 1).to_series().to_numpy()
        self.hour = forecast["hour"].to_numpy()
        self.ids = pl.concat(self.pairs.get_columns()).unique().sort()
        self.origin, self.destination = (self.ids.search_sorted(end).to_numpy() for end in self.pairs)

    def has_pair(self, cells: Cells) -> np.ndarray:
        inside = self._among(cells.origins)[self.origin] & self._among(cells.destinations)[self.destination]
        if isinstance(cells, Total) and cells.across:
            start, end = map(self.network.station_id, cells.across)
            by_way = self._km(start)[self.origin] + self.network.distances_from(start)[end]
            by_way += self._km(end)[self.destination]
            inside &= np.isfinite(by_way) & (by_way <= self._direct_km + 1e-6)
        return inside

    @cached_property
    def _direct_km(self) -> np.ndarray:
        return np.array([self._km(origin) for origin in self.ids])[self.origin, self.destination]

    def _among(self, references: Sequence[str] | None) -> np.ndarray:
        if references is None:
            return np.ones(len(self.ids), bool)
        return self.ids.is_in(self.network.station_ids(references)).to_numpy()

    def _km(self, origin: str) -> np.ndarray:
        distances = self.network.distances_from(origin)
        return np.array([distances.get(station_id, np.inf) for station_id in self.ids])


def forecast_faults(
    forecast: pl.DataFrame, targets: pl.DataFrame, network: Network, settings: DemandSettings
) -> list[str]:
    """Every cell is within the bounds of its last growth entry, and every target's total is as reported."""
    cells = _Cells(forecast, network)
    base, trips = forecast["base_trips"].to_numpy(), forecast["trips"].to_numpy()
    low, high = np.zeros(len(base)), np.full(len(base), np.inf)
    for growth in settings.growth:
        inside = cells.has_pair(growth)[cells.row] & np.isin(cells.hour, growth.hours or range(24))
        low[inside] = base[inside] * growth.factor * (1 - growth.tolerance)
        high[inside] = base[inside] * growth.factor * (1 + growth.tolerance)
    outside = forecast.filter(~((trips >= low - 1e-6 * base) & (trips <= high + 1e-6 * base)))
    faults = [
        f"{cell['origin_id']} to {cell['destination_id']} at {cell['hour']}:00 grows beyond its bounds"
        for cell in outside.iter_rows(named=True)
    ]
    grid = np.zeros((cells.pairs.height, 24))
    grid[cells.row, cells.hour] = trips
    for number, (total, reported) in enumerate(zip(settings.totals, targets["forecast_trips"], strict=True), 1):
        found = grid[cells.has_pair(total)].sum(axis=0)[sorted(set(total.hours or range(24)))].sum()
        if abs(found - reported) > 1e-6 * (1 + found):
            faults.append(f"target {number} holds {found:.1f} trips, not {reported:.1f}")
    return faults
