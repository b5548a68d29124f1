"""The delay of every event of a day, given the primary delays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numba import njit

from models.delays.events import Events, Floats, Indices, by_event


@dataclass(frozen=True, eq=False)
class Delays:
    seconds: Floats
    """By day and event."""
    passed_on_s: Floats
    """By day and place: the delay added to trains that were held there."""
    trains_held: Floats
    """Likewise, how many."""


class Propagation:
    def __init__(self, events: Events, recovery_share: float, link_places: Indices | None = None) -> None:
        """`link_places` numbers the place of each of the events' links from 0."""
        calls, links = events.calls, events.links
        self._events = events
        self._slack_s = recovery_share * by_event(calls, "run_slack_s", "dwell_slack_s")
        self._runs_s = recovery_share * by_event(calls, "run_s", pl.lit(0))
        self._own = (
            by_event(calls, "is_first", pl.lit(False)).astype(np.bool_),
            by_event(calls, pl.lit(0), "braking_s"),
            by_event(calls, pl.lit(0), "restart_s"),
        )
        places = np.zeros(links.height) if link_places is None else link_places
        self._links = (
            np.array(links["before"], dtype=np.int32),
            np.array(links["buffer_s"], dtype=np.float32),
            np.array(places, dtype=np.int32),
        )
        self._places = int(places.max(initial=0)) + 1

    def run(self, primary_s: Floats, running_supplement: float, *, alone: bool = False) -> Delays:
        """With `alone`, each train runs as if there were no other."""
        by_place = (len(primary_s), self._places)
        delays = Delays(np.empty_like(primary_s), np.zeros(by_place, np.float32), np.zeros(by_place, np.float32))
        recovery_s = (self._slack_s + running_supplement * self._runs_s).astype(np.float32)
        order, starts = self._events.order, self._events.link_starts
        if alone:
            order, starts = np.arange(len(order), dtype=np.int32), np.zeros_like(starts)
        results = (delays.seconds, delays.passed_on_s, delays.trains_held)
        _propagate(order, primary_s, recovery_s, *self._own, starts, *self._links, *results)
        return delays


@njit(cache=True, nogil=True)
def _propagate(
    order: Indices,
    primary_s: Floats,
    recovery_s: Floats,
    is_start: np.ndarray,
    braking_s: Floats,
    restart_s: Floats,
    link_starts: Indices,
    link_befores: Indices,
    link_buffers_s: Floats,
    link_places: Indices,
    delays_s: Floats,
    passed_on_s: Floats,
    trains_held: Floats,
) -> None:
    carried_s = np.empty(len(order), dtype=np.float32)  # What each event hands to its own train's next one.
    on_time = np.float32(0)
    for day in range(len(primary_s)):
        delay_s = delays_s[day]
        for event in order:
            brought_s = on_time if is_start[event] else carried_s[event - 1]
            own_s = max(brought_s + primary_s[day, event] - recovery_s[event], on_time)
            late_s, holder = own_s, -1
            for link in range(link_starts[event], link_starts[event + 1]):
                forced_s = delay_s[link_befores[link]] - link_buffers_s[link]
                if forced_s > late_s:
                    late_s, holder = forced_s, link
            delay_s[event] = late_s
            if holder >= 0:
                if late_s - own_s > braking_s[event]:
                    late_s += restart_s[event]
                passed_on_s[day, link_places[holder]] += late_s - own_s
                trains_held[day, link_places[holder]] += late_s - own_s >= 1
            carried_s[event] = late_s
