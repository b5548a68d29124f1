"""The best set that is closed under implications: a minimum cut, by push and relabel.

Losses flow against the implications towards the gains. What a gain that is not used up can still reach is the answer.
"""

from __future__ import annotations

import numpy as np

from models.conflicts.engine.problem import inner_kernel, kernel

_ROUNDING = 1e-9


def best_closure(gains: np.ndarray, if_chosen: np.ndarray, then_chosen: np.ndarray) -> np.ndarray:
    """The smallest choice of items with the greatest total gain. An item whose gain is −inf is never chosen."""
    count = len(gains)
    losses = np.minimum(-gains.astype(float), 2 * gains[gains > 0].sum() + 1)
    # Arc 2k runs from the k-th implied item to the one that implies it, without limit; arc 2k + 1 is its reverse.
    heads = np.column_stack([if_chosen, then_chosen]).astype(np.int64).ravel()
    room = np.tile([np.inf, 0.0], len(if_chosen))
    heights, queue, first_arcs = (np.full(count, -1, np.int64) for _ in range(3))
    _cut(losses, heads, room, first_arcs, np.empty_like(heads), heights, queue)
    return heights < count


@kernel
def _cut(
    losses: np.ndarray,
    heads: np.ndarray,
    room: np.ndarray,
    first_arcs: np.ndarray,
    next_arcs: np.ndarray,
    heights: np.ndarray,
    queue: np.ndarray,
) -> None:
    count = len(losses)
    for arc in range(len(heads)):
        tail = heads[arc ^ 1]
        next_arcs[arc], first_arcs[tail] = first_arcs[tail], arc
    while True:
        reached, has_pushed = _measure_heights(losses, heads, room, first_arcs, next_arcs, heights, queue), False
        # Furthest first, so that losses gather on their way down.
        for position in range(reached - 1, -1, -1):
            item = queue[position]
            while losses[item] > _ROUNDING and heights[item] < count:
                has_pushed, arc, lowest, lowest_arc = True, first_arcs[item], count, -1
                while arc >= 0:
                    if room[arc] > _ROUNDING and heights[heads[arc]] < lowest and heads[arc] != item:
                        lowest, lowest_arc = heights[heads[arc]], arc
                    arc = next_arcs[arc]
                heights[item] = min(lowest + 1, count)
                if lowest_arc >= 0:
                    amount = min(losses[item], room[lowest_arc])
                    room[lowest_arc] -= amount
                    room[lowest_arc ^ 1] += amount
                    losses[item] -= amount
                    losses[heads[lowest_arc]] += amount
        if not has_pushed:
            return


@inner_kernel
def _measure_heights(
    losses: np.ndarray,
    heads: np.ndarray,
    room: np.ndarray,
    first_arcs: np.ndarray,
    next_arcs: np.ndarray,
    heights: np.ndarray,
    queue: np.ndarray,
) -> int:
    """Each item's distance from a gain that is left, or the item count if it has none. Queues those that have one."""
    count, reached, position = len(losses), 0, 0
    for item in range(count):
        heights[item] = count
        if losses[item] < -_ROUNDING:
            heights[item], queue[reached], reached = 0, item, reached + 1
    while position < reached:
        item, position = queue[position], position + 1
        arc = first_arcs[item]
        while arc >= 0:
            if heights[heads[arc]] == count and room[arc ^ 1] > _ROUNDING:
                heights[heads[arc]], queue[reached], reached = heights[item] + 1, heads[arc], reached + 1
            arc = next_arcs[arc]
    return reached
