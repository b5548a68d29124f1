"""Fit the disturbances to live boards by the method of simulated moments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from data_contracts.settings.delays import DelaySettings, DisturbanceSettings
from models.delays.disturbances import FACTOR_HOURS, Disturbances
from models.delays.events import Doubles
from models.delays.moments import Moments, Replay
from models.delays.readings import ObservedDay

LEAST_READINGS = 200
"""Fewer on a day say too little about it."""
_LEAST_DAYS_FOR_VARIATION = 3
_FIT_RUNS, _COMPARISON_RUNS, _LEAST_RUNS_A_DAY = 100, 400, 16
_LIMITS = {
    "origin_chance": (1e-4, 1),
    "dwell_chance": (1e-4, 1),
    "run_chance_per_km": (1e-5, 1),
    "scale_s": (5, 1800),
    "tail": (0.01, 0.9),
    "running_supplement": (0.005, 0.3),
}
_FACTOR_LIMITS = (0.1, 10)
# How far the logarithm of a parameter, and of a factor, may stray from its default at unit cost.
_PARAMETER_TOLERANCE, _FACTOR_TOLERANCE = 1.0, 0.3
_DIFFERENCE = 0.1
_ROUNDS, _STEPS = 6, 12
_DAMPING, _LEAST_GAIN = 30.0, 0.2


@dataclass(frozen=True, eq=False)
class Fit:
    disturbances: Disturbances
    fitted: tuple[str, ...]
    """The parameters that the readings decided, besides the factors."""
    comparison: pl.DataFrame
    """With the columns of `delay_fit`."""


def fit_disturbances(
    observed: Sequence[ObservedDay], settings: DelaySettings, progress: Callable[[str], None] = lambda message: None
) -> Fit:
    """Fit on all the days, and once more without each. The comparison uses draws that the fit has not met."""

    def replays(runs: int, seed: int) -> list[Replay]:
        return [Replay(day, settings, max(runs // len(observed), _LEAST_RUNS_A_DAY), seed) for day in observed]

    moments = Moments(replays(_FIT_RUNS, seed=1), settings.on_time_s)
    everything = list(range(len(observed)))
    search = _Search(moments, settings.disturbances, everything)
    point, cost = search.prior, np.inf
    for number in range(1, _ROUNDS + 1):
        progress(f"fitting disturbances to the live boards, round {number}")
        slopes, earlier_cost = search.slopes(point), cost
        point, cost = search.descend(point, slopes)
        if cost > 0.8 * earlier_cost - 1:
            break
    best = search.disturbances(point)

    fresh = replays(_COMPARISON_RUNS, seed=2)
    readings = pl.concat(replay.side_by_side(best) for replay in fresh)
    comparison = [_compare(readings, name, name) for name in ("all", "day", "train_type", "journey_min", "hour")]
    for index, replay in enumerate(fresh if len(observed) > 1 else ()):
        progress(f"fitting again without {observed[index].day}")
        without = _Search(moments, settings.disturbances, [day for day in everything if day != index])
        refitted = without.disturbances(without.descend(point, slopes)[0])
        comparison.append(_compare(replay.side_by_side(refitted), "day", "day_left_out"))
    return Fit(best, search.fitted, pl.concat(comparison))


class _Search:
    """Levenberg-Marquardt steps in the logarithms of the parameters, which are drawn weakly towards their defaults."""

    def __init__(self, moments: Moments, given: DisturbanceSettings, days: list[int]) -> None:
        self.moments, self.days = moments, days
        self.names = [name for name in _LIMITS if getattr(given, name) is None]
        self.start, self.fitted = Disturbances().overridden(given), tuple(self.names)
        if given.day_variation is None and len(days) >= _LEAST_DAYS_FOR_VARIATION:
            self.start = replace(self.start, day_variation=moments.day_variation(self.start, days))
            self.fitted += ("day_variation",)
        factors = len(moments.classes) + len(FACTOR_HOURS)
        self.prior = np.log([getattr(self.start, name) for name in self.names] + [1] * factors)
        self.prior_weights = 1 / np.array([_PARAMETER_TOLERANCE] * len(self.names) + [_FACTOR_TOLERANCE] * factors)
        self.limits = np.log([_LIMITS[name] for name in self.names] + [_FACTOR_LIMITS] * factors).T

    def disturbances(self, point: Doubles) -> Disturbances:
        values = iter(np.exp(point).tolist())
        return replace(
            self.start,
            **{name: next(values) for name in self.names},
            class_factors={name: next(values) for name in self.moments.classes},
            hour_factors={hour: next(values) for hour in FACTOR_HOURS},
        )

    def slopes(self, point: Doubles) -> Doubles:
        """Of the logarithms of the moments, by moment and parameter."""
        here = self._log_moments(point)
        moved = (self._log_moments(point - _DIFFERENCE * unit) for unit in np.eye(len(point)))
        return np.stack([(here - there) / _DIFFERENCE for there in moved], axis=1)

    def descend(self, point: Doubles, slopes: Doubles) -> tuple[Doubles, float]:
        """A better point and its cost. Slopes are dear, so each step corrects them instead (Broyden's update)."""
        real, weights = self.moments.real(self.days), self.moments.weights(self.days)

        def misses_at(trial: Doubles) -> Doubles:
            return np.concatenate(
                [weights * (self._log_moments(trial) - real), self.prior_weights * (trial - self.prior)]
            )

        jacobian = np.vstack([weights[:, None] * slopes, np.diag(self.prior_weights)])
        misses, damping = misses_at(point), _DAMPING
        for _ in range(_STEPS):
            move = np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(len(point)), -jacobian.T @ misses)
            move = np.clip(point + move / max(np.abs(move).max(), 1), *self.limits) - point
            if misses @ misses - np.sum((misses + jacobian @ move) ** 2) < _LEAST_GAIN:
                break
            change = misses_at(point + move) - misses
            jacobian += np.outer(change - jacobian @ move, move) / (move @ move)
            if np.linalg.norm(misses + change) < np.linalg.norm(misses):
                point, misses, damping = point + move, misses + change, damping / 2
            else:
                damping *= 4
        return point, float(misses @ misses)

    def _log_moments(self, point: Doubles) -> Doubles:
        return self.moments.simulated(self.disturbances(point), self.days)


def _compare(readings: pl.DataFrame, column: str, grouped_by: str) -> pl.DataFrame:
    means = pl.col("^(real|simulated)_.*$").mean().round(5)
    groups = readings.group_by(label=column).agg(pl.len().alias("readings"), means).sort("label")
    return groups.with_columns(grouped_by=pl.lit(grouped_by))
