"""The events of a published or a resolved timetable, in the order that the planning rules impose."""

from __future__ import annotations

from collections.abc import Collection

import polars as pl

from models.conflicts.assignment import with_tracks
from models.conflicts.minimums import with_minimums
from models.conflicts.precedences import precedences
from models.delays.events import Events, calls_of
from models.network import Network
from models.timetable import Timetable

_USUAL_QUANTILE = 0.5


def published_events(network: Network, timetable: Timetable, least_dwell_s: int) -> Events:
    """The trains keep their published times and take the tracks on which they conflict least."""
    calls = calls_of(network, Timetable(timetable.trains, with_minimums(timetable, _USUAL_QUANTILE)), least_dwell_s)
    return Events.of(calls, _within_the_day(network, with_tracks(network, timetable.stops)))


def resolved_events(
    network: Network, timetable: Timetable, least_dwell_s: int, corridor: Collection[str] | None = None
) -> Events:
    """Outside a corridor nothing was resolved, yet trains bring delay from there: it is ordered as if published."""
    links = _within_the_day(network, timetable.stops)
    if corridor is not None:
        assumed = _within_the_day(network, with_tracks(network, timetable.stops.drop("track", "section_track")))
        is_inside = pl.all_horizontal(pl.col("station_id", "to_station_id").is_in(list(corridor)).fill_null(True))
        links = pl.concat([links, assumed.filter(~is_inside)])
    return Events.of(calls_of(network, timetable, least_dwell_s), links)


def _within_the_day(network: Network, stops: pl.DataFrame) -> pl.DataFrame:
    return precedences(network, stops).filter(pl.col("days") == 0)
