"""The junctions and line ends of a railway, with the trains that really use them."""

from __future__ import annotations

from itertools import permutations, product

import numpy as np
import polars as pl

from data_contracts.tables.capacity import NODE_CAPACITY
from models.capacity.junction import Terminal, scissors_throat_s, simulated_headway_s, terminal
from models.capacity.line import trains_per_hour
from models.capacity.ranges import Railway

_DRAWS = 10_000


def terminal_at(railway: Railway, station_id: str) -> Terminal | None:
    """None unless a line ends there."""
    (section, *others) = railway.network.neighbours[station_id].values()
    if others:
        return None
    rules = railway.network.rules.at(station_id)
    # A single line is its own throat, which the section's capacity covers.
    movement_s = scissors_throat_s(rules) / (section.tracks / 2) if section.tracks > 1 else 0
    platforms = max(1, railway.tracks[station_id].total)
    return terminal(platforms, railway.settings.turnaround_s, rules.platform_s, movement_s)


def node_capacity(railway: Railway) -> pl.DataFrame:
    rows = []
    for station_id, around in sorted(railway.network.neighbours.items()):
        if end := terminal_at(railway, station_id):
            kind, safe_s, limited_by = "terminal", end.safe_s, end.limited_by
            used = railway.traffic.entering(next(iter(around)), station_id) + 1
        elif len(around) > 2 and (routes := _routes(railway, station_id)):
            kind, safe_s, limited_by = "junction", _junction_headway_s(railway, station_id, routes), "routes"
            used = np.concatenate(list(routes.values()))
        else:
            continue
        if safe_s > 0:
            capacity_tph, peak = trains_per_hour(safe_s, railway.settings.margin), railway.traffic.peak(used)[0]
            rows.append((station_id, kind, capacity_tph, peak, peak / capacity_tph, limited_by))
    return pl.DataFrame(rows, schema=NODE_CAPACITY.schema, orient="row")


def _routes(railway: Railway, station_id: str) -> dict[tuple[str, str], np.ndarray]:
    """The rows of the trains that run through, by the neighbours that they come from and leave for."""
    pairs = permutations(sorted(railway.network.neighbours[station_id]), 2)
    routes = {(start, end): railway.traffic.through([start, station_id, end])[:, 1] for start, end in pairs}
    return {route: rows for route, rows in routes.items() if len(rows)}


def _junction_headway_s(railway: Railway, station_id: str, routes: dict[tuple[str, str], np.ndarray]) -> float:
    around = railway.network.neighbours[station_id]
    trains = np.array([len(rows) for rows in routes.values()], float)
    conflicts = np.zeros((len(routes),) * 2, bool)
    for (i, (start, end)), (j, (other_start, other_end)) in product(enumerate(routes), repeat=2):
        on_single = any(around[side].tracks == 1 for side in {start, end} & {other_start, other_end})
        conflicts[i, j] = start == other_start or end == other_end or on_single
    # Where two lines part on the flat, one way into the fork crosses one way out of it. The network does not say
    # which, so it is taken to be the busier pair.
    numbers = {route: number for number, route in enumerate(routes)}
    for (trunk, branch), (other_trunk, other_branch) in permutations(routes, 2):
        if trunk == other_trunk and branch < other_branch:
            crossings = [
                (numbers[trunk, out], numbers[back, trunk])
                for out, back in ((branch, other_branch), (other_branch, branch))
                if (back, trunk) in numbers
            ]
            if crossings:
                i, j = max(crossings, key=lambda pair: trains[pair[0]] * trains[pair[1]])
                conflicts[i, j] = conflicts[j, i] = True
    headways_s = conflicts * railway.network.rules.at(station_id).junction_s
    return simulated_headway_s(headways_s, trains, _DRAWS, seed=1)
