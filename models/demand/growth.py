"""A forecast from base trips, prior factors and targets."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from data_contracts.errors import UserError
from data_contracts.settings.demand import Cells, DemandSettings, Total
from models.demand.interior_point import Program, solve
from models.demand.stations import StationIndex
from models.demand.targets import CellSet, TargetMatrix, pair_incidence
from models.network import Network
from models.solver_run import SolverRun


@dataclass(frozen=True, eq=False)
class Forecast:
    factors: np.ndarray
    """The growth factor of each row of the base."""
    targets: pl.DataFrame
    """A row for each target: `target`, `name`, `weight`, `trips`, and its `base_`, `prior_` and `forecast_trips`."""
    idle_entries: list[int]
    """The growth entries, from 1, under which there are no base trips."""
    run: SolverRun


def grow(base: pl.DataFrame, network: Network, settings: DemandSettings) -> Forecast:
    """`base` has `hour`, `origin_id`, `destination_id` and `trips`."""
    started = time.perf_counter()
    stations = StationIndex.of(network, pl.concat([base["origin_id"], base["destination_id"]]).unique())
    hour, trips = base["hour"].to_numpy(), base["trips"].to_numpy().astype(float)
    select = _Selector(network, stations, flat_pair := stations.pairs(base))
    pair, pair_count = select.number_of[flat_pair], select.pair_count
    grid = np.bincount(pair * 24 + hour, trips, pair_count * 24).reshape(-1, 24)

    entry_of, idle_entries = np.zeros(grid.shape, np.int32), []
    for number, growth in enumerate(settings.growth, 1):
        cells = select(growth, f"demand.growth[{number}]")
        entry_of[np.ix_(cells.pairs, cells.hours)] = number
        if not grid[np.ix_(cells.pairs, cells.hours)].any():
            idle_entries.append(number)
    entry = entry_of[pair, hour]
    factors = np.array([1.0, *(growth.factor for growth in settings.growth)])[entry]
    tolerances, label = np.unique([np.inf, *(growth.tolerance for growth in settings.growth)], return_inverse=True)

    sets = [select(total, f"demand.totals[{number}]") for number, total in enumerate(settings.totals, 1)]
    wanted = np.array([total.trips for total in settings.totals], float)
    weights = np.array([total.weight for total in settings.totals], float)
    incidence = pair_incidence(sets, pair_count).T if sets else None

    def totals_of(values: np.ndarray) -> np.ndarray:
        if incidence is None:
            return np.zeros(0)
        by_hour = incidence @ np.bincount(pair * 24 + hour, values, grid.size).reshape(-1, 24)
        return (by_hour * [cells.hours for cells in sets]).sum(axis=1)

    prior = trips * factors
    free = np.flatnonzero((prior > 0) & (tolerances[label[entry]] > 0))
    bound, is_optimal = None, True
    if sets and len(free):
        matrix, variable = TargetMatrix.merged(sets, pair_count, pair[free], hour[free], label[entry[free]])
        free, variable = free[variable >= 0], variable[variable >= 0]
        if len(free):
            tolerance, merged = np.empty(len(matrix.place)), np.bincount(variable, prior[free])
            tolerance[variable] = tolerances[label[entry[free]]]
            fixed = prior.copy()
            fixed[free] = 0
            program = Program(
                matrix, merged, np.maximum(1 - tolerance, 0), 1 + tolerance, wanted - totals_of(fixed), weights
            )
            beyond_prior, bound, is_optimal = solve(program, started + settings.time_limit_s)
            factors[free] *= np.round(beyond_prior, 9)[variable]

    reached = totals_of(trips * factors)
    targets = pl.DataFrame(
        {
            "target": np.arange(1, len(sets) + 1),
            "name": pl.Series([total.name for total in settings.totals], dtype=pl.String),
            "weight": weights,
            "trips": wanted,
            "base_trips": totals_of(trips),
            "prior_trips": totals_of(prior),
            "forecast_trips": reached,
        }
    )
    objective = float(weights @ np.abs(reached - wanted))
    bound = objective if bound is None else min(bound, objective)
    run = SolverRun("optimal" if is_optimal else "feasible", objective, bound, time.perf_counter() - started)
    return Forecast(factors, targets, idle_entries, run)


class _Selector:
    """Turns the stations, zones and hours of a settings entry into cells. Only pairs with base trips get a number."""

    def __init__(self, network: Network, stations: StationIndex, base_pairs: np.ndarray) -> None:
        self.network, self.stations = network, stations
        is_travelled = np.bincount(base_pairs, minlength=len(stations) ** 2) > 0
        self.number_of = np.where(is_travelled, np.cumsum(is_travelled) - 1, -1)
        self.pair_count = int(is_travelled.sum())
        self.index = {station_id: index for index, station_id in enumerate(stations.ids)}
        self.known: dict[str, list[int]] = {}

    def __call__(self, cells: Cells, place: str) -> CellSet:
        origins = self._indexes(cells.origins, f"{place}.origins")
        destinations = self._indexes(cells.destinations, f"{place}.destinations")
        pairs = origins[:, None] * len(self.stations) + destinations
        if isinstance(cells, Total) and cells.across:
            start, end = (self.index[self.network.station_id(name, f"{place}.across")] for name in cells.across)
            km = self.stations.km
            if start == end or np.isinf(km[start, end]):
                cure = "Name two different stations on one line."
                raise UserError(f"no section runs from {' to '.join(cells.across)}", cure, place=f"{place}.across")
            by_way = km[origins, start, None] + km[start, end] + km[end, destinations]
            pairs = pairs[np.isfinite(by_way) & (by_way <= km.ravel()[pairs] + 1e-6)]
        numbers = self.number_of[pairs.ravel()]
        return CellSet(numbers[numbers >= 0], np.isin(np.arange(24), cells.hours or range(24)))

    def _indexes(self, references: Sequence[str] | None, place: str) -> np.ndarray:
        if references is None:
            return np.arange(len(self.stations))
        for reference in references:
            if reference not in self.known:
                self.known[reference] = [self.index[found] for found in self.network.station_ids([reference], place)]
        return np.unique([index for reference in references for index in self.known[reference]])


def with_borrowed_trips(base: pl.DataFrame, borrowers: Mapping[str, tuple[str, float]]) -> pl.DataFrame:
    """The base with each new station's trips: those from and to the station it is like, times a factor."""
    amounts = pl.exclude("hour", "origin_id", "destination_id")
    for station_id, (like, factor) in borrowers.items():
        borrowed = [
            base.filter(pl.col(end) == like).with_columns(amounts * factor, pl.lit(station_id).alias(end))
            for end in ("origin_id", "destination_id")
        ]
        base = pl.concat([base, *borrowed])
    return base
