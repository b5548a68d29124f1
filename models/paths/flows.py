"""Trips laid on the shortest path between their stations."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import polars as pl
from scipy import sparse

from models.network import Network

_PAIR = ("origin_id", "destination_id")
_ENDS = ("from_station_id", "to_station_id")


def section_flows(od: pl.DataFrame, network: Network, by: tuple[str, ...]) -> pl.DataFrame:
    """The `passengers` on each directed section, for each group of `od`. Trips that no line joins are left out."""
    sections = [(a, b) for a in sorted(network.neighbours) for b in sorted(network.neighbours[a])]
    number = {section: index for index, section in enumerate(sections)}
    pairs = od.select(_PAIR).unique().with_row_index("pair")
    groups = od.select(by).unique().sort(by).with_row_index("group")
    used = [
        [number[hop] for hop in pairwise(network.path([a, b]))] if b in network.distances_from(a) else []
        for _, a, b in pairs.iter_rows()
    ]
    columns = np.fromiter((section for path in used for section in path), dtype=np.int32)
    starts = np.cumsum([0, *map(len, used)])
    paths = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(pairs.height, len(sections)))
    cells = od.join(pairs, on=_PAIR).join(groups, on=by)
    where = (cells["group"].to_numpy(), cells["pair"].to_numpy())
    trips = sparse.csr_array((cells["trips"].to_numpy().astype(float), where), shape=(groups.height, pairs.height))
    flows = (trips @ paths).tocoo()
    ends = pl.DataFrame(sections, schema=dict.fromkeys(_ENDS, pl.String), orient="row")
    rows = groups.drop("group")[flows.row].hstack(ends[flows.col])
    return rows.with_columns(passengers=pl.Series(flows.data)).sort(*by, *_ENDS)
