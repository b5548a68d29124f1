"""UIC 406: how much of a window a timetable's trains take once pushed together in their order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.capacity.line import Place


@dataclass(frozen=True, eq=False)
class Passages:
    """Trains through one stretch in one direction: a train a row, a place a column."""

    places: Sequence[Place]
    arrival_s: np.ndarray
    departure_s: np.ndarray


def compressed_headways(ways: Sequence[Passages], window_s: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each train's time of entry, in order, and the least time from it until the next train can enter.

    `ways` is one direction, or both directions of a single track. The last train of each window, or of all, is
    followed by the first, as UIC 406 closes it.
    """
    entry_s = np.concatenate([way.departure_s[:, 0] for way in ways])
    way_of = np.repeat(np.arange(len(ways)), [len(way.departure_s) for way in ways])
    row_of = np.concatenate([np.arange(len(way.departure_s)) for way in ways])
    order = np.argsort(entry_s, kind="stable")
    window = entry_s[order] // window_s if window_s else np.zeros(len(order))
    first, beyond = (np.searchsorted(window, window, side) for side in ("left", "right"))
    following = np.arange(len(order)) + 1
    leader, follower = order, order[np.where(following < beyond, following, first)]
    headway_s = np.zeros(len(order))
    for number, way in enumerate(ways):
        leads = way_of[leader] == number
        same_way = leads & (way_of[follower] == number)
        headway_s[same_way] = _following(way, row_of[leader[same_way]], row_of[follower[same_way]])
        opposed = row_of[leader[leads & ~same_way]]
        run_s = way.arrival_s[opposed, -1] - way.departure_s[opposed, 0]
        headway_s[leads & ~same_way] = run_s + way.places[-1].rules.opposing_s
    return entry_s[order], headway_s


def _following(way: Passages, leader: np.ndarray, follower: np.ndarray) -> np.ndarray:
    arrival_s, departure_s = (times - way.departure_s[:, :1] for times in (way.arrival_s, way.departure_s))
    least_s = np.zeros(len(leader))
    for k, place in enumerate(way.places):
        if k > 0:
            least_s = np.maximum(least_s, arrival_s[leader, k] + place.rules.following_s - arrival_s[follower, k])
        if k < len(way.places) - 1:
            least_s = np.maximum(least_s, departure_s[leader, k] + place.rules.following_s - departure_s[follower, k])
        if 0 < k < len(way.places) - 1 and place.tracks < 2:
            least_s = np.maximum(least_s, departure_s[leader, k] + place.rules.platform_s - arrival_s[follower, k])
    return least_s


def occupancy_by_window(ways: Sequence[Passages], window_s: int, tracks: int) -> dict[int, float]:
    """The compressed share of each window that has trains, by its number since time 0."""
    entry_s, headway_s = compressed_headways(ways, window_s)
    windows, window_of = np.unique(entry_s // window_s, return_inverse=True)
    return dict(zip(windows.tolist(), (np.bincount(window_of, headway_s) / window_s / tracks).tolist(), strict=True))
