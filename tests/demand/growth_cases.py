"""Random growth programs on a line of stations, and the same written plainly for HiGHS. The benchmark uses them too."""

import numpy as np
import polars as pl
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack

from data_contracts.settings.demand import DemandSettings
from tests.support import line_network


def random_case(stations, targets, seed, zone_size=20):
    """A full matrix, with targets of every kind that ask for half to twice their base, and so contradict each other."""
    random = np.random.default_rng(seed)
    ids = np.array([f"S{number:03d}" for number in range(stations)])
    origin, destination, hour = np.indices((stations, stations, 24)).reshape(3, -1)
    grid = random.lognormal(0, 1.2, (stations, stations, 24)) * (1 - np.eye(stations))[..., None]
    names = pl.Series(ids)
    base = pl.DataFrame(
        {"hour": hour, "origin_id": names.gather(origin), "destination_id": names.gather(destination)}
    ).with_columns(trips=grid.ravel())

    def zone():
        return np.sort(random.choice(stations, random.integers(1, min(zone_size, stations) + 1), replace=False))

    totals = []
    for kind in random.choice(["cell", "zones", "zones_peak", "origins", "hour", "across"], targets, p=_KINDS):
        origins, destinations, hours, entry = np.arange(stations), np.arange(stations), np.arange(24), {}
        if kind == "across":
            section = random.integers(stations - 1)
            origins, destinations = np.split(origins, [section + 1])[:: (step := random.choice([1, -1]))]
            entry["across"] = ids[[section, section + 1]][::step].tolist()
        if kind in ("cell", "zones", "zones_peak", "origins"):
            origins = zone()[: 1 if kind in ("cell", "origins") else None]
            entry["origins"] = ids[origins].tolist()
        if kind in ("cell", "zones", "zones_peak"):
            destinations = zone()[: 1 if kind == "cell" else None]
            entry["destinations"] = ids[destinations].tolist()
        if kind in ("cell", "hour", "zones_peak"):
            hours = (random.integers(24) + np.arange(random.integers(2, 6) if kind == "zones_peak" else 1)) % 24
            entry["hours"] = hours.tolist()
        trips = grid[np.ix_(origins, destinations, hours)].sum() * random.uniform(0.5, 2)
        totals.append(entry | {"trips": trips, "weight": random.choice([1, 1, 2, 5])})
    growth = [
        {"origins": ids[: stations // 2].tolist(), "factor": 1.2, "tolerance": 0.3},
        {"destinations": ids[zone()].tolist(), "hours": [7, 8, 9], "factor": 2.5, "tolerance": 0.1},
        {"origins": ids[zone()[:2]].tolist(), "hours": [17, 18], "factor": 0.8},
    ]
    settings = DemandSettings.model_validate({"growth": growth, "totals": totals})
    return base.filter(pl.col("trips") > 0), line_network(ids.tolist()), settings


_KINDS = [0.2, 0.3, 0.3, 0.13, 0.02, 0.05]


def plain_program(base, settings):
    """Targets by cells, and each cell's prior, least and most trips. The stations' ids rise along the line."""

    def has(entry):
        tests = [pl.lit(True)]
        for column, values in (
            ("origin_id", entry.origins),
            ("destination_id", entry.destinations),
            ("hour", entry.hours),
        ):
            tests += [pl.col(column).is_in(values)] if values else []
        if across := getattr(entry, "across", None):
            lower, upper = ("origin_id", "destination_id")[:: 1 if across[0] < across[1] else -1]
            tests += [pl.col(lower) <= min(across), pl.col(upper) >= max(across)]
        return base.with_row_index().filter(tests)["index"].to_numpy()

    prior, tolerance = base["trips"].to_numpy().copy(), np.full(base.height, np.inf)
    for entry in settings.growth:
        cells = has(entry)
        prior[cells], tolerance[cells] = base["trips"].to_numpy()[cells] * entry.factor, entry.tolerance
    rows = [has(entry) for entry in settings.totals]
    starts = np.cumsum([0, *map(len, rows)])
    membership = csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), shape=(len(rows), base.height))
    return membership, prior, prior * np.maximum(1 - tolerance, 0), prior * (1 + tolerance)


def plain_optimum(base, settings, time_limit_s=60, then_cost=None):
    """The least weighted miss, or None if time runs out. With `then_cost`, the least of that among the optima."""
    membership, _, low, high = plain_program(base, settings)
    totals, weights = np.array([(entry.trips, entry.weight) for entry in settings.totals]).T
    slack = np.zeros(2 * len(totals))
    program = {
        "A_eq": hstack([membership, eye_array(len(totals)), -eye_array(len(totals))]),
        "b_eq": totals,
        "bounds": np.column_stack([np.append(low, slack), np.append(high, slack + np.inf)]),
        "options": {"time_limit": time_limit_s},
    }
    miss = np.concatenate([np.zeros(len(low)), weights, weights])
    result = linprog(miss, **program)
    if then_cost is not None:
        result = linprog(np.append(then_cost, slack), A_ub=[miss], b_ub=[result.fun + 1e-7], **program)
    return result.fun if result.status == 0 else None
