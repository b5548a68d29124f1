"""One direction of a stretch of line, with the mix of trains on it. Arrays have an entry for each kind of train."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from data_contracts.settings.rules import Headways

SHORTER_HEADWAYS = 0.8
"""The factor on every headway in the standard what-if."""

AnyHeadways = TypeVar("AnyHeadways", bound=Headways)


@dataclass(frozen=True, eq=False)
class Place:
    """A station as one direction sees it."""

    name: str
    own_tracks: int
    shared_tracks: int
    """Tracks that the other direction uses too."""
    crosses: bool
    """Whether the way to a shared track crosses opposing trains."""
    dwell_s: np.ndarray
    stops: np.ndarray
    rules: Headways
    turnaround_s: float = 0
    """Where the line ends, how long a train stands before it goes back."""

    @property
    def tracks(self) -> int:
        return self.own_tracks + self.shared_tracks


@dataclass(frozen=True, eq=False)
class Line:
    places: tuple[Place, ...]
    run_s: np.ndarray
    """A row for each place but the last: the running time to the next."""
    kinds: tuple[str, ...]
    shares: np.ndarray

    def time_s(self, first: int, last: int) -> np.ndarray:
        """From leaving one place to reaching a later one."""
        return self.run_s[first:last].sum(axis=0) + sum(place.dwell_s for place in self.places[first + 1 : last])

    def mean(self, values: np.ndarray) -> float:
        return float(self.shares @ values)

    def pair_mean(self, values: np.ndarray) -> float:
        """The mean over all pairs of a leading train (row) and a following one (column)."""
        return float(self.shares @ values @ self.shares)

    def reversed(self, run_back_s: np.ndarray | None = None) -> Line:
        """The other direction with the same trains and layouts. `run_back_s` has its rows in this line's order."""
        run_s = self.run_s if run_back_s is None else run_back_s
        return replace(self, places=self.places[::-1], run_s=run_s[::-1])


def scaled_headways(rules: AnyHeadways, factor: float) -> AnyHeadways:
    """Braking and starting times belong to the trains, and stay."""
    names = Headways.model_fields.keys() - {"braking_s", "starting_s"}
    scaled = {name: round(getattr(rules, name) * factor) for name in names}
    return rules.model_copy(update=scaled | {"following_s": max(1, scaled["following_s"])})


def trains_per_hour(safe_headway_s: float, margin: float) -> float:
    return 3600 / ((1 + margin) * safe_headway_s)
