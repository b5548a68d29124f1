"""The way that a train takes from one call to the next."""

from __future__ import annotations

import heapq

from models.network import Network

REVERSAL_KM = 50.0
"""The detour that a train would rather make than change ends at a station where it does not stop."""
NAMED_LINE_SHARE = 0.8
"""How much of its length a section counts for when the timetable says that the train takes its line."""

_Place = tuple[str, str]
"""A station, and the side by which the train entered it."""


def way_between(network: Network, origin: str, destination: str, line: str | None = None) -> list[str] | None:
    """Every station from `origin` to `destination`, or None if no line joins them."""
    if destination in network.neighbours.get(origin, ()):
        return [origin, destination]
    start = (origin, "")
    previous: dict[_Place, _Place] = {}
    frontier = [(0.0, start, start)]
    while frontier:
        cost, place, before = heapq.heappop(frontier)
        if place in previous:
            continue
        previous[place] = before
        station, entered_by = place
        if station == destination:
            return _traced(previous, place, start)
        for section in network.neighbours.get(station, {}).values():
            km = section.km * (NAMED_LINE_SHARE if line and section.line == line else 1)
            km += REVERSAL_KM if section.start_side == entered_by else 0
            heapq.heappush(frontier, (cost + km, (section.end, section.end_side), place))
    return None


def _traced(previous: dict[_Place, _Place], end: _Place, start: _Place) -> list[str]:
    places = [end]
    while places[-1] != start:
        places.append(previous[places[-1]])
    return [station for station, _ in reversed(places)]
