"""The logit model's expected loads if no train were full, with their derivatives. It steers the calibration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from models.choice.accuracy import TicketedDay, rides_in_own_hour
from models.choice.parameters import Parameters
from models.demand.rides import positions_in_runs

_WISHES_MIN = np.array([7.0, 22.0, 37.0, 52.0])
"""Stand for all the wished times of an hour."""


class ExpectedLoads:
    """A row is one ride for one wished time of one cell. Cells with nothing to choose or to compare are left out."""

    def __init__(self, day: TicketedDay, parameters: Parameters, names: Sequence[str]) -> None:
        people, offer = day.population, day.population.usual
        self.names, self.bands = names, parameters.shape[1]
        cell, ride = rides_in_own_hour(people)
        first, end = day.compared_legs_of(ride)
        matters = ((np.bincount(cell) > 1) & (np.bincount(cell, end - first) > 0))[cell]
        cell, ride, first, end = cell[matters], ride[matters], first[matters], end[matters]

        self.band = parameters.band_of(people.cell_km[cell])
        self.trips = people.cell_trips[cell] / len(_WISHES_MIN)
        is_first = np.diff(cell, prepend=-1) > 0
        self.starts, self.choice = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        minutes_late = (offer.minute[ride] - people.cell_start_min[cell])[:, None] - _WISHES_MIN
        timing = {"early_weight": np.maximum(-minutes_late, 0), "late_weight": np.maximum(minutes_late, 0)}
        of_rides = {name: offer.attribute("logit", name) for name in parameters.values}
        self.attributes = timing | {name: found[ride, None] for name, found in of_rides.items() if found is not None}
        # From trips by row to load factors by compared leg and band.
        row = np.repeat(np.arange(len(cell)), end - first)
        leg = first[row] + positions_in_runs(end - first)
        shape = len(day.legs) * self.bands, len(cell)
        self.to_legs = csr_array((1 / day.seats[leg], (leg * self.bands + self.band[row], row)), shape=shape)

    def derivatives(self, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """How each leg's load factor changes with the weights (by name, group and band) and with the shares."""
        groups, legs = len(parameters.shares), self.to_legs.shape[0] // self.bands
        by_weight, by_share = np.zeros((legs, len(self.names), groups, self.bands)), np.zeros((legs, groups))
        if not len(self.band):
            return by_weight.reshape(legs, -1), by_share
        for group in range(groups):
            costs = np.zeros((len(self.band), len(_WISHES_MIN)))
            for name, attribute in self.attributes.items():
                costs += parameters[name][group, self.band, None] * attribute
            appeal = np.exp(np.minimum.reduceat(costs, self.starts)[self.choice] - costs)
            chances = appeal / self._summed(appeal)
            trips = self.trips[:, None] * chances
            by_share[:, group] = (self.to_legs @ trips.sum(axis=1)).reshape(legs, -1).sum(axis=1)
            for index, name in enumerate(self.names):
                attribute = self.attributes[name]
                moved = (trips * (self._summed(chances * attribute) - attribute)).sum(axis=1)
                by_weight[:, index, group] = parameters.shares[group] * (self.to_legs @ moved).reshape(legs, -1)
        return by_weight.reshape(legs, -1), by_share

    def _summed(self, values: np.ndarray) -> np.ndarray:
        """For each row, the sum over the rides that it competes with."""
        return np.add.reduceat(values, self.starts)[self.choice]
