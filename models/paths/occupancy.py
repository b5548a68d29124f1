"""When trains enter and leave each section, and how badly one more run would fit among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_SPAN_S = 1 << 22
"""Longer than any timetable day, so that one sorted array holds the times of every section."""


@dataclass(frozen=True, eq=False)
class Runs:
    """One entry for each train and section."""

    way: np.ndarray
    """The day, section and direction as a number. The opposite direction is `way ^ 1`."""
    keeps_order: np.ndarray
    """True where the direction has one track, so that trains cannot overtake."""
    is_single: np.ndarray
    following_s: int
    opposing_s: int


class Occupancy:
    def __init__(self, runs: Runs, entry_s: np.ndarray, exit_s: np.ndarray) -> None:
        self._runs = runs
        self._own = [runs.way * _SPAN_S + times for times in (entry_s, exit_s)]
        far = (int(runs.way.max()) + 4) * _SPAN_S
        self._sorted = [np.concatenate([[-far, -far], np.sort(keys), [far, far]]) for keys in self._own]

    def until_opposing(self, run: np.ndarray, entry_s: np.ndarray) -> np.ndarray:
        """For each run, the seconds from its entry until the opposing trains before and after it come out there."""
        keys, exits = (self._runs.way[run] ^ 1) * _SPAN_S + entry_s, self._sorted[1]
        return exits[np.searchsorted(exits, keys)[:, None] + (-1, 0)] - keys[:, None]

    def fit(self, run: np.ndarray, entry_s: np.ndarray, exit_s: np.ndarray) -> tuple[list[np.ndarray], ...]:
        """For some runs, each with a row of possible times, three pairs of arrays: at the entry and at the exit.

        The first is the seconds missing from headways. The others count the following and the opposing trains that
        have gone by: if a count differs between the entry and the exit, trains have crossed inside the section.
        """
        runs = self._runs
        keeps_order, single = runs.keeps_order[run, None], np.flatnonzero(runs.is_single[run])
        shortfalls, ahead, opposed = [], [], []
        for end, times in enumerate((entry_s, exit_s)):
            keys, own, others = runs.way[run, None] * _SPAN_S + times, self._own[end][run, None], self._sorted[end]
            place = np.searchsorted(others, keys)
            before, after = others[place - 1], others[place]
            before = np.where(before == own, others[place - 2], before)
            after = np.where(after == own, others[place + 1], after)
            missing = np.maximum(runs.following_s - (keys - before), 0) + np.maximum(
                runs.following_s - (after - keys), 0
            )
            shortfall = missing * keeps_order
            ahead.append((place - (own < keys)) * keeps_order)

            # An opposing train must have left where this one enters, and must not yet have entered where it leaves.
            keys, others = (runs.way[run[single], None] ^ 1) * _SPAN_S + times[single], self._sorted[1 - end]
            place = np.searchsorted(others, keys, side="left" if end else "right")
            gap_s = others[place] - keys if end else keys - others[place - 1]
            shortfall[single] += np.maximum(runs.opposing_s - gap_s, 0)
            opposed.append(np.zeros_like(shortfall))
            opposed[-1][single] = place
            shortfalls.append(shortfall)
        return shortfalls, ahead, opposed
