"""What a row of station tracks means."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from models.network.network import Network

_USES_SHARED = ("II", "III")


@dataclass(frozen=True)
class StationTracks:
    """A station's tracks. Forward trains run from side A to side B."""

    layout_forward: str = "IV"
    layout_backward: str = "IV"
    forward_tracks: int = 1
    backward_tracks: int = 1
    shared_tracks: int = 0

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> StationTracks:
        """Complete a row of `station_tracks`: counts follow from layout types, and types from counts."""
        types = [row["layout_forward"], row["layout_backward"]]
        shared = row["shared_tracks"]
        if shared is None:
            shared = int(any(layout in _USES_SHARED for layout in types))
        own = [row["forward_tracks"], row["backward_tracks"]]
        own = [(2 if layout == "I" else 1) if n is None else n for n, layout in zip(own, types, strict=True)]
        types = [layout or _layout_of(n, row["shared_tracks"] or 0) for n, layout in zip(own, types, strict=True)]
        return cls(types[0], types[1], own[0], own[1], shared)

    def layout(self, is_forward: bool) -> str:
        return self.layout_forward if is_forward else self.layout_backward

    def own(self, is_forward: bool) -> int:
        return self.forward_tracks if is_forward else self.backward_tracks

    def shared(self, is_forward: bool) -> int:
        """The shared tracks that this direction can use: none at type IV, unless it has no track of its own."""
        return 0 if self.layout(is_forward) == "IV" and self.own(is_forward) else self.shared_tracks

    @property
    def total(self) -> int:
        return self.forward_tracks + self.backward_tracks + self.shared_tracks


def _layout_of(own: int, shared: int) -> str:
    return "I" if own >= 2 else "II" if own + shared >= 2 else "IV"


def station_tracks(network: Network) -> dict[str, StationTracks]:
    """The tracks of every station on a line. A station without a row has one track each way."""
    listed = {row["station_id"]: StationTracks.from_row(row) for row in network.station_tracks.iter_rows(named=True)}
    return {station_id: listed.get(station_id, StationTracks()) for station_id in network.neighbours}
