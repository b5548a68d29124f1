"""The tracks that a train may take through each station and section."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from data_contracts.errors import UserError
from models.network import Network
from models.network.tracks import station_tracks

EXTRA_TRACK = "extra"
"""A track that does not exist, taken as a last resort."""


class Route(NamedTuple):
    track: str
    crosses_on_entry: bool = False
    crosses_on_exit: bool = False


class Layout:
    """Routes and tracks, the most usual first.

    Unless the user lists routes, tracks are named F1, F2… for forward trains, B1… for backward ones and S1… if shared.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._tracks = station_tracks(network)
        self._listed: dict[str, list[dict]] = defaultdict(list)
        for row in network.station_routes.iter_rows(named=True):
            self._listed[row["station_id"]].append(row)
        kinds = dict(network.stations.select("station_id", "kind").iter_rows())
        self.signal_junctions = {
            station for station, sections in network.neighbours.items() if len(sections) > 2 and kinds.get(station)
        }
        self._routes: dict[tuple[str | None, str, str | None], tuple[Route, ...]] = {}

    def has_listed_routes(self, station: str) -> bool:
        return station in self._listed

    def side(self, station: str, neighbour: str) -> str:
        return self.network.neighbours[station][neighbour].start_side

    def reoccupation_s(self, station: str) -> int:
        """From one train leaving a track until the next may arrive on it."""
        rules = self.network.rules.at(station)
        return rules.junction_s if station in self.signal_junctions else rules.platform_s

    def section_tracks(self, start: str, end: str) -> list[str]:
        section = self.network.neighbours[start][end]
        return _names("F" if section.is_forward else "B", section.own_tracks) + _names("S", section.shared_tracks)

    def routes(self, before: str | None, station: str, after: str | None) -> tuple[Route, ...]:
        """`before` is None for a train that starts here, and `after` for one that ends here."""
        key = before, station, after
        if key not in self._routes:
            find = self._listed_routes if station in self._listed else self._typical_routes
            self._routes[key] = tuple(find(before, station, after))
        return self._routes[key]

    def _listed_routes(self, before: str | None, station: str, after: str | None) -> list[Route]:
        """A train that starts or ends here may use either half of a through route."""
        routes: dict[str, Route] = {}
        for row in self._listed[station]:
            if before in (None, row["from_station_id"]) and after in (None, row["to_station_id"]):
                crossings = bool(before and row["crosses_on_entry"]), bool(after and row["crosses_on_exit"])
                routes.setdefault(row["track"], Route(row["track"], *crossings))
        if not routes:
            names = self.network.names
            way = " ".join(f"{word} {names[end]}" for word, end in (("from", before), ("to", after)) if end)
            raise UserError(
                f"{names[station]} has no route for the trains that run {way}",
                f"Add a row for {station} with from_station_id {before or 'empty'} "
                f"and to_station_id {after or 'empty'}.",
                file="network/station_routes.csv",
            )
        return list(routes.values())

    def _typical_routes(self, before: str | None, station: str, after: str | None) -> list[Route]:
        tracks, sections = self._tracks[station], self.network.neighbours[station]
        arrives_forward = None if before is None else self.side(station, before) == "A"
        leaves_forward = None if after is None else self.side(station, after) == "B"
        directions = [way for way in dict.fromkeys((arrives_forward, leaves_forward)) if way is not None] or [True]
        is_terminal = len({section.start_side for section in sections.values()}) == 1
        has_own = any(tracks.own(way) + tracks.shared(way) for way in directions)
        if is_terminal or not has_own:
            directions = [directions[0], not directions[0]]

        routes = [
            Route(track, arrives_forward not in (None, way), leaves_forward not in (None, way))
            for way in directions
            for track in _names("F" if way else "B", tracks.own(way))
        ]
        crosses = (way is not None and tracks.layout(way) == "III" for way in (arrives_forward, leaves_forward))
        shared = Route("", *crosses)
        usable = tracks.shared_tracks if is_terminal else max(tracks.shared(way) for way in directions)
        routes += [shared._replace(track=track) for track in _names("S", usable)]
        return routes or [Route("S1")]


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]
