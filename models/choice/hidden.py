"""The demand hidden behind sold-out trains.

On a leg with seats left, tickets show the demand. On a sold-out leg they show only that it was at least so much.
A censored regression on the simulated first choices uses both kinds of leg, and gives the demand to expect above
the sales.
"""

from __future__ import annotations

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import erfcx, log_ndtr

_FEWEST_OPEN_LEGS = 10
_USUAL_SPREAD = 0.15
"""The spread of a full train's load factor about the simulated one, where too few legs are open to measure it."""


def hidden_demand(legs: pl.DataFrame, sold_out_load_factor: float) -> pl.DataFrame:
    """The worst leg of each sold-out train, with its `hidden_trips`.

    `legs` has `service_date`, `train_no`, `is_reserved`, `seats`, real `passengers` and simulated `first_choice`.
    """
    legs = legs.filter("is_reserved")
    seats = legs["seats"].to_numpy()
    sold, wanted = legs["passengers"].to_numpy() / seats, legs["first_choice"].to_numpy() / seats
    is_full = sold >= sold_out_load_factor

    def demand_of(level: float, spread: float) -> tuple[np.ndarray, np.ndarray]:
        return level * wanted, spread * np.sqrt(wanted + 0.05)

    def surprise(logs: np.ndarray) -> float:
        mean, deviation = demand_of(*np.exp(logs))
        z = (sold - mean) / deviation
        return float(np.where(is_full, -log_ndtr(-z), z**2 / 2 + np.log(deviation)).mean())

    logs = np.log([1, _USUAL_SPREAD])
    if is_full.any() and (~is_full).sum() >= _FEWEST_OPEN_LEGS:
        logs = minimize(surprise, logs, bounds=[(-1, 1), (-5, 0)]).x
    mean, deviation = demand_of(*np.exp(logs))
    z = (sold - mean) / deviation
    beyond_sales = deviation * (np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2)) - z)
    return (
        legs.with_columns(hidden_trips=np.round(np.maximum(beyond_sales, 0) * seats, 1))
        .filter(is_full)
        .sort("service_date", "train_no", "hidden_trips", maintain_order=True)
        .unique(["service_date", "train_no"], keep="last", maintain_order=True)
    )
