"""Real days simulated again, and the figures on which the two are to agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from data_contracts.settings.delays import DelaySettings
from models.delays.disturbances import Disturbances, day_scores
from models.delays.events import Doubles
from models.delays.propagation import Propagation
from models.delays.readings import ObservedDay, labelled_readings

# How far the logarithm of each figure may be off at unit cost.
_MEAN_TOLERANCES = {"all": 0.02, "train_class": 0.04, "journey_min": 0.04, "time_of_day": 0.08}
_LATE_TOLERANCE = 0.04
_SHAPE_TOLERANCE, _SHAPE_THRESHOLDS_S = 0.15, (0, 120, 600)
_TRIAL_VARIATION = 0.3


class Replay:
    """A real day simulated a number of times, with the same draws whatever the disturbances."""

    def __init__(self, observed: ObservedDay, settings: DelaySettings, runs: int, seed: int) -> None:
        self.readings = labelled_readings(observed)
        self.real_s = self.readings["delay_s"].to_numpy()
        self._events, self._on_time_s = observed.events, settings.on_time_s
        self._propagation = Propagation(observed.events, settings.recovery_share)
        random = np.random.default_rng([seed, observed.day.toordinal()])
        self._draws = random.standard_exponential((runs, len(observed.events)), np.float32)
        self.scores = day_scores(runs)

    def boards(self, disturbances: Disturbances) -> NDArray[np.floating]:
        """What the boards would have shown, by run and reading: seconds, to the nearest minute."""
        primary_s = disturbances.primary_delays(disturbances.chances(self._events), self._draws, self.scores)
        delays_s = self._propagation.run(primary_s, disturbances.running_supplement).seconds
        return np.round(delays_s[:, self.readings["event"].to_numpy()] / 60) * 60

    def side_by_side(self, disturbances: Disturbances) -> pl.DataFrame:
        boards_s = self.boards(disturbances)
        return self.readings.with_columns(
            real_mean_delay_s="delay_s",
            simulated_mean_delay_s=boards_s.mean(axis=0, dtype=np.float64),
            real_on_time_share=pl.col("delay_s") <= self._on_time_s,
            simulated_on_time_share=(boards_s <= self._on_time_s).mean(axis=0),
        )


class Moments:
    """The minutes of delay in each group of readings, and the readings over each threshold, as logarithms.

    `days` are positions among the replays.
    """

    def __init__(self, replays: Sequence[Replay], on_time_s: int) -> None:
        self._replays, self._thresholds_s = replays, (on_time_s, *_SHAPE_THRESHOLDS_S)
        readings = pl.concat(replay.readings for replay in replays)
        self.classes = sorted(set(readings["train_class"]))
        groups = [(name, label) for name in _MEAN_TOLERANCES for label in sorted(set(readings[name]))]
        self._members = [
            np.array([replay.readings[name] == label for name, label in groups], dtype=np.float64) for replay in replays
        ]
        shares = [_LATE_TOLERANCE] + [_SHAPE_TOLERANCE] * len(_SHAPE_THRESHOLDS_S)
        self._tolerances = np.array([_MEAN_TOLERANCES[name] for name, _ in groups] + shares)

    def real(self, days: Sequence[int]) -> Doubles:
        return np.log1p(sum(self._sums(self._replays[day].real_s[None, :], day) for day in days))

    def simulated(self, disturbances: Disturbances, days: Sequence[int]) -> Doubles:
        return np.log1p(sum(self._sums(self._replays[day].boards(disturbances), day) for day in days))

    def weights(self, days: Sequence[int]) -> Doubles:
        """A small group counts for less."""
        sizes = np.sum([self._members[day].sum(axis=1) for day in days], axis=0)
        return np.sqrt([*sizes / sizes.max(), *[1] * len(self._thresholds_s)]) / self._tolerances

    def day_variation(self, disturbances: Disturbances, days: Sequence[int]) -> float:
        """What makes simulated days differ as much as the real ones, in the logarithm of their mean delay."""
        surprises, slopes, noises = [], [], []
        for replay in (self._replays[day] for day in days):
            runs = np.log1p(replay.boards(replace(disturbances, day_variation=_TRIAL_VARIATION)).mean(axis=1))
            slope, level = np.polyfit(_TRIAL_VARIATION * replay.scores, runs, 1)
            surprises.append(np.log1p(replay.real_s.mean()) - level)
            slopes.append(slope)
            noises.append(np.var(runs - slope * _TRIAL_VARIATION * replay.scores, ddof=2))
        excess = max(float(np.var(surprises, ddof=1) - np.mean(noises)), 0)
        return min(excess**0.5 / max(float(np.mean(slopes)), 0.5), 1)

    def _sums(self, boards_s: NDArray[np.number], day: int) -> Doubles:
        over = [np.count_nonzero(boards_s > limit_s) / len(boards_s) for limit_s in self._thresholds_s]
        return np.array([*self._members[day] @ boards_s.mean(axis=0) / 60, *over])
