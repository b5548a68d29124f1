"""The compiled loop of `relaxation`."""

from __future__ import annotations

import numpy as np
from numba import njit

Array = np.ndarray


@njit(cache=True, fastmath=True, error_model="numpy", nogil=True)
def primal_dual_steps(
    steps: int,
    live: Array,
    market: tuple[Array, ...],
    rows: tuple[Array, ...],
    columns: tuple[Array, ...],
    sizes: tuple[Array, ...],
    point: tuple[Array, ...],
    anchor: tuple[Array, ...],
    room: tuple[Array, ...],
) -> None:
    """Reflected Halpern steps of the primal-dual hybrid gradient method, on the columns in `live`."""
    first_ride, first_stop, board, alight, cell, most, seats, trips, worth = market
    first_term, term_row, term_value, row_most, row_floor = rows
    weights, lower, upper = columns
    ride_step, share_step, cell_step, leg_step, row_step = sizes
    riders, share, cell_price, leg_price, row_price = point
    riders_0, share_0, cell_price_0, leg_price_0, row_price_0 = anchor
    wish, fare, boarding, served, used = room
    for step in range(steps):
        # The last step is a plain one, so that the point returned is within its bounds.
        pull, reach = (1.0 / (step + 2), 2.0) if step < steps - 1 else (0.0, 1.0)
        keep = 1.0 - pull
        for k in live:
            stop, stops = first_stop[k], first_stop[k + 1] - first_stop[k]
            first, rides = first_ride[k], first_ride[k + 1] - first_ride[k]
            total = 0.0
            for s in range(stops):
                fare[s], boarding[s] = total, 0.0
                total += leg_price[stop + s]
            slope = weights[k] + seats[k] * total
            for t in range(first_term[k], first_term[k + 1]):
                slope -= term_value[t] * row_price[term_row[t]]
            for i in range(np.uint64(rides)):
                a = np.uint64(first) + i
                gain = worth[cell[a]] - cell_price[cell[a]] - fare[alight[a]] + fare[board[a]]
                wish[i] = riders[a] + ride_step[a] * gain
            # Project on riders <= most * share, by Newton's method on the share.
            new_share = lower[k]
            if lower[k] < upper[k]:
                new_share = min(max(share[k], lower[k]), upper[k])
                for _ in range(20):
                    top, bottom = share[k] / share_step[k] + slope, 1.0 / share_step[k]
                    for i in range(np.uint64(rides)):
                        a = np.uint64(first) + i
                        stiffness = most[a] / ride_step[a] if wish[i] > most[a] * new_share else np.float32(0)
                        top += stiffness * wish[i]
                        bottom += stiffness * most[a]
                    before, new_share = new_share, min(max(top / bottom, lower[k]), upper[k])
                    if abs(new_share - before) < 1e-6:
                        break
            for i in range(np.uint64(rides)):
                a = np.uint64(first) + i
                move = min(max(wish[i], 0.0), most[a] * new_share) - riders[a]
                ahead = riders[a] + 2 * move
                served[cell[a]] += ahead
                boarding[board[a]] += ahead
                boarding[alight[a]] -= ahead
                riders[a] = keep * (riders[a] + reach * move) + pull * riders_0[a]
            ahead = 2 * new_share - share[k]
            share[k] = keep * (share[k] + reach * (new_share - share[k])) + pull * share_0[k]
            for t in range(first_term[k], first_term[k + 1]):
                used[term_row[t]] += term_value[t] * ahead
            excess = -seats[k] * ahead
            for s in range(stop, stop + stops - 1):
                excess += boarding[s - stop]
                move = max(leg_step[s] * excess, -leg_price[s])
                leg_price[s] = keep * (leg_price[s] + reach * move) + pull * leg_price_0[s]
        for c in range(len(trips)):
            move = max(cell_step[c] * (served[c] - trips[c]), -cell_price[c])
            cell_price[c] = keep * (cell_price[c] + reach * move) + pull * cell_price_0[c]
            served[c] = 0.0
        for r in range(len(row_most)):
            move = max(row_step[r] * (used[r] - row_most[r]), row_floor[r] - row_price[r])
            row_price[r] = keep * (row_price[r] + reach * move) + pull * row_price_0[r]
            used[r] = 0.0
