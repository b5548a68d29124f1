"""The stations of GTFS feeds: platforms joined to their station, and feeds joined where they meet."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from assets.timetables.gtfs import CODE_SYSTEM, own_codes
from assets.timetables.gtfs_feed import Feed
from models.topology.geometry import Position, km_between

NAMESAKE_KM = 0.3
"""Stops of one name within this distance are platforms of one station."""
SAME_ID_KM = 1.0
"""Two feeds mean the same station by an id if they place it within this distance."""


@dataclass(frozen=True)
class _Place:
    name: str
    position: Position | None

    def is_within(self, km: float, other: _Place) -> bool:
        if self.position is None or other.position is None:
            return _spelling(self.name) == _spelling(other.name)
        return km_between(self.position, other.position) <= km


def _spelling(name: str) -> str:
    return re.sub(r"\W+", "", name.casefold())


@dataclass
class FeedStations:
    places: dict[str, _Place] = field(default_factory=dict)
    station_of: dict[Feed, dict[str, str]] = field(default_factory=dict)
    """For each feed, the station of each stop at which a train calls."""
    _named: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def of(cls, feeds: Sequence[Feed], chosen: Mapping[tuple[str, str], str]) -> FeedStations:
        """`chosen` has the user's own station for some (code system, stop id)."""
        stations = cls()
        for feed in feeds:
            stations._add(feed, chosen)
        return stations

    def _add(self, feed: Feed, chosen: Mapping[tuple[str, str], str]) -> None:
        stops = {stop["stop_id"]: stop for stop in feed.stops.iter_rows(named=True)}
        called = feed.stop_times.filter(pl.col("fault").is_null())["stop_id"].unique()
        own = self.station_of[feed] = {}
        # The shortest id names the station: 19TH rather than 19TH_N.
        for stop_id in sorted(called, key=lambda stop_id: (len(stop_id), stop_id)):
            stop = stops[stop_id]
            station = stops.get(stop["parent_station"], stop)
            placed = station if station["lat"] is not None else stop
            position = None if placed["lat"] is None else (placed["lat"], placed["lon"])
            place = _Place(station["stop_name"] or station["stop_id"], position)
            station_id = chosen.get((own_codes(feed), stop_id)) or chosen.get((CODE_SYSTEM, stop_id))
            station_id = station_id or own.get(station["stop_id"]) or self._identify(station["stop_id"], place, feed)
            if station_id not in self.places:
                self.places[station_id] = place
                self._named[_spelling(place.name)].append(station_id)
            own[stop_id] = station_id
            own.setdefault(station["stop_id"], station_id)

    def _identify(self, stop_id: str, place: _Place, feed: Feed) -> str:
        if stop_id in self.places and place.is_within(SAME_ID_KM, self.places[stop_id]):
            return stop_id
        namesakes = (s for s in self._named[_spelling(place.name)] if place.is_within(NAMESAKE_KM, self.places[s]))
        return next(namesakes, f"{feed.label}:{stop_id}" if stop_id in self.places else stop_id)

    def stations(self) -> pl.DataFrame:
        rows = [(station_id, p.name, *(p.position or (None, None))) for station_id, p in sorted(self.places.items())]
        schema = {"station_id": pl.String, "name": pl.String, "lat": pl.Float64, "lon": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def codes(self) -> pl.DataFrame:
        meanings = {station_id: station_id for station_id in self.places}
        rows = []
        for feed, own in self.station_of.items():
            for stop_id, station_id in sorted(own.items()):
                if stop_id not in meanings:
                    meanings[stop_id] = station_id
                    rows.append((CODE_SYSTEM, stop_id, station_id))
                elif meanings[stop_id] != station_id:
                    rows.append((own_codes(feed), stop_id, station_id))
        return pl.DataFrame(rows, schema=dict.fromkeys(("system", "code", "station_id"), pl.String), orient="row")
