"""Stations as the rows and columns of matrices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from models.network import Network


@dataclass(frozen=True, eq=False)
class StationIndex:
    ids: pl.Series
    """Sorted, so that rows in order of index are in order of id."""
    sections: pl.DataFrame

    @classmethod
    def of(cls, network: Network, others: Iterable[str] = ()) -> StationIndex:
        ids = sorted({*network.stations["station_id"], *network.neighbours, *others})
        return cls(pl.Series(ids, dtype=pl.String), network.sections)

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, station_ids: pl.Series | Iterable[str]) -> np.ndarray:
        """Each station's index."""
        ids = station_ids if isinstance(station_ids, pl.Series) else pl.Series(list(station_ids), dtype=pl.String)
        return ids.cast(pl.Enum(self.ids)).to_physical().to_numpy().astype(np.int64)

    def pairs(self, od: pl.DataFrame) -> np.ndarray:
        """Each row's place in a flattened matrix of origins by destinations."""
        return self.find(od["origin_id"]) * len(self) + self.find(od["destination_id"])

    def pair_columns(self, pairs: np.ndarray) -> dict[str, pl.Series]:
        """The inverse of `pairs`."""
        origins, destinations = np.divmod(pairs, max(len(self), 1))
        return {"origin_id": self.ids.gather(origins), "destination_id": self.ids.gather(destinations)}

    @cached_property
    def km(self) -> np.ndarray:
        """The shortest distance by rail between every two stations; infinite where no line joins them."""
        sections = self.sections
        ends = self.find(sections["from_station_id"]), self.find(sections["to_station_id"])
        # A sparse graph reads a length of zero as no edge.
        lengths = np.maximum(sections["km"].to_numpy(), 1e-3)
        return shortest_path(csr_array((lengths, ends), shape=(len(self), len(self))), directed=False)
