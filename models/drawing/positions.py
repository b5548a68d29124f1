"""Stations' places, also where the network gives no coordinates."""

from __future__ import annotations

import math

import numpy as np

from models.network import Network

Point = tuple[float, float]
_KM_PER_DEGREE = 111.2
_SHORTEST_KM = 0.01


def coordinates(network: Network) -> dict[str, Point]:
    """Latitude and longitude. A station without any lies between its neighbours, if its line has some."""
    placed = network.stations.drop_nulls(["lat", "lon"])
    known = {station: (lat, lon) for station, lat, lon in placed.select("station_id", "lat", "lon").iter_rows()}
    missing = [
        s for s in network.neighbours if s not in known and not known.keys().isdisjoint(network.distances_from(s))
    ]
    index = {station: row for row, station in enumerate(missing)}
    springs, anchors = np.zeros((len(missing), len(missing))), np.zeros((len(missing), 2))
    for station, row in index.items():
        for neighbour, section in network.neighbours[station].items():
            pull = 1 / max(section.km, _SHORTEST_KM)
            springs[row, row] += pull
            if neighbour in known:
                anchors[row] += pull * np.array(known[neighbour])
            else:
                springs[row, index[neighbour]] -= pull
    solved = np.linalg.solve(springs, anchors).tolist()
    return known | {station: (lat, lon) for station, (lat, lon) in zip(missing, solved, strict=True)}


def is_mapped(network: Network) -> bool:
    """True if enough stations have coordinates of their own for a geographical map."""
    placed = set(network.stations.drop_nulls(["lat", "lon"])["station_id"]) & network.neighbours.keys()
    return 2 * len(placed) > len(network.neighbours) and network.neighbours.keys() <= coordinates(network).keys()


def map_positions(network: Network) -> dict[str, Point]:
    """Kilometres east and north for every station on a line: by geography, or else by distance along the lines."""
    stations = sorted(network.neighbours)
    if not is_mapped(network):
        return _schematic(network, stations)
    places = coordinates(network)
    middle_lat, first_lon = float(np.mean([places[station][0] for station in stations])), places[stations[0]][1]
    across = _KM_PER_DEGREE * math.cos(math.radians(middle_lat))
    return {
        station: (((lon - first_lon + 180) % 360 - 180) * across, (lat - middle_lat) * _KM_PER_DEGREE)
        for station in stations
        for lat, lon in [places[station]]
    }


def _schematic(network: Network, stations: list[str]) -> dict[str, Point]:
    """Classical multidimensional scaling of the distances by rail."""
    if not stations:
        return {}
    km = np.array([[network.distances_from(start).get(end, np.nan) for end in stations] for start in stations])
    squares = np.nan_to_num(km, nan=np.nanmax(km)) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    spreads, axes = np.linalg.eigh(-centred / 2)
    points = axes[:, [-1, -2]] * np.sqrt(np.maximum(spreads[[-1, -2]], 0))
    return {station: (x, y) for station, (x, y) in zip(stations, points.tolist(), strict=True)}
