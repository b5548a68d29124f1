"""The best set that is closed under implications, by a minimum cut."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

_UNCUTTABLE = 1 << 30


def best_closure(gains: np.ndarray, if_chosen: np.ndarray, then_chosen: np.ndarray) -> np.ndarray:
    """The smallest choice of items with the greatest total gain. An item whose gain is −inf is never chosen."""
    count, offered = len(gains), gains[gains > 0].sum()
    if offered <= 0:
        return np.zeros(count, bool)
    # SciPy's flows are 32-bit integers. Rounding down means that a chosen set truly gains.
    scaled = np.floor(np.maximum(gains * min(_UNCUTTABLE / 4 / offered, 1e6), -_UNCUTTABLE / 2)).astype(np.int64)
    source, sink = count, count + 1
    gaining, losing = np.flatnonzero(scaled > 0), np.flatnonzero(scaled < 0)
    tails = np.concatenate([np.full(len(gaining), source), losing, if_chosen])
    heads = np.concatenate([gaining, np.full(len(losing), sink), then_chosen])
    capacities = np.concatenate([scaled[gaining], -scaled[losing], np.full(len(if_chosen), _UNCUTTABLE)])
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(count + 2, count + 2))
    graph.data = np.minimum(graph.data, _UNCUTTABLE // 2).astype(np.int32)
    residual = graph - maximum_flow(graph, source, sink).flow
    residual.eliminate_zeros()
    chosen = np.zeros(count + 2, bool)
    chosen[breadth_first_order(residual, source, return_predecessors=False)] = True
    return chosen[:count]
