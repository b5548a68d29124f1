"""Calibration of the logit model by damped Gauss-Newton steps.

The errors come from the full simulation, and their derivatives from the expected loads, which have no noise.
Many sets of parameters give the same loads, so a penalty holds them near where they started, and holds the groups and
bands near each other. That is what makes the fit hold on other days.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit, softmax

from models.choice.accuracy import TicketedDay, load_error
from models.choice.expected import load_derivatives
from models.choice.parameters import TIMING_WEIGHTS, WINDOWS, Parameters

_NOT_WEIGHTS = (*WINDOWS, "stand_share")
# How far a weight is expected to move: for everyone, for one band, for one group, and for one group in one band.
_SPREAD_SHARED, _SPREAD_BAND, _SPREAD_GROUP, _SPREAD_OWN = 1.0, 0.5, 0.5, 0.25
_LEGS_FOR_ONE_FACT = 10
"""The legs of a train, and a train on other days, err together, so each tells less than an independent one would."""
_MOST_STEPS = 40
_LEAST_GAIN = 5e-4


def gauss_newton(
    days: Sequence[TicketedDay], start: Parameters, fixed: Collection[str], deadline: float, freedom: float = 1
) -> tuple[Parameters, list[float]]:
    """The fitted parameters, and the error after each step. A `freedom` below 1 keeps them nearer to `start`."""
    space = _Space(start, fixed, freedom)

    def errors_of(parameters: Parameters) -> np.ndarray:
        return np.concatenate([day.errors(day.simulated(parameters)) for day in days])

    def misfit(errors: np.ndarray, shift: np.ndarray) -> float:
        """Minus the log of the posterior, for Laplace errors of unknown scale, by leg."""
        return float(np.log(np.abs(errors).mean() + 1e-4) + shift @ penalty @ shift / 2)

    best, shift, errors = start, np.zeros(len(space.precision)), errors_of(start)
    penalty = space.precision * _LEGS_FOR_ONE_FACT / len(errors)
    trace, damping, idle = [float(np.abs(errors).mean())], 1.0, 0
    while idle < 3 and len(trace) <= _MOST_STEPS and time.perf_counter() < deadline:
        scale = trace[-1] + 1e-4
        slopes = np.vstack([space.chain(best, *load_derivatives(day, best, space.names)) for day in days])
        # Least squares, weighted so that it stands in for absolute errors.
        weighted = slopes.T / (np.maximum(np.abs(errors), scale / 2) * scale * len(errors))
        curvature, gradient = weighted @ slopes + penalty, weighted @ errors + penalty @ shift
        gain = 0.0
        for _ in range(3):
            trial_shift = shift - np.linalg.solve(curvature + damping * space.precision * 1e-2, gradient)
            trial = space.moved(best, trial_shift)
            trial_errors = errors_of(trial)
            gain = misfit(errors, shift) - misfit(trial_errors, trial_shift)
            damping *= 0.3 if gain > 0 else 8
            if gain > 0:
                best, shift, errors = trial, trial_shift, trial_errors
                break
        # By the second step the weights are near enough to show which trains fill up.
        if len(trace) == 2 and "stand_share" not in fixed:
            best = _with_fitted_standing(days, best, float(np.abs(errors).mean()))
            errors = errors_of(best)
        # Three small gains in a row end the search, and a step that gains nothing counts twice.
        idle = idle + 1 + (gain <= 0) if gain < _LEAST_GAIN else 0
        trace.append(float(np.abs(errors).mean()))
    return best, trace


def _with_fitted_standing(days: Sequence[TicketedDay], parameters: Parameters, error: float) -> Parameters:
    """The will to stand shows only on full trains, which the derivatives do not see. So try a few values."""
    best, odds = parameters, logit(parameters["stand_share"])
    for change in (-3, -1.5, 1.5, 3):
        trial = parameters.updated({"stand_share": expit(odds + change)})
        if (trial_error := load_error(days, trial)) < error * 0.998:
            best, error = trial, trial_error
    return best


class _Space:
    """Parameters as one vector of shifts from the start: the weights by name, group and band, then the shares' logs.

    The weights on timing are positive, so theirs are shifts of the logarithm.
    """

    def __init__(self, start: Parameters, fixed: Collection[str], freedom: float) -> None:
        self.start = start
        self.names = [name for name in start.values if name not in (*_NOT_WEIGHTS, *fixed)]
        groups, bands = start.shape
        same_group, same_band = (
            np.kron(np.eye(groups), np.ones((bands, bands))),
            np.tile(np.eye(bands), (groups, groups)),
        )
        covariance = _SPREAD_SHARED**2 + _SPREAD_BAND**2 * same_band + _SPREAD_GROUP**2 * same_group
        covariance += _SPREAD_OWN**2 * same_group * same_band
        blocks = [np.linalg.inv(covariance)] * len(self.names)
        self.precision = block_diag(*blocks, np.eye(groups) / _SPREAD_GROUP**2) / freedom**2

    def moved(self, current: Parameters, shift: np.ndarray) -> Parameters:
        groups = len(current.shares)
        changes = dict(zip(self.names, shift[:-groups].reshape(-1, *current.shape), strict=True))
        values = {
            name: self.start[name] * np.exp(np.clip(change, -5, 5))
            if name in TIMING_WEIGHTS
            else self.start[name] + change
            for name, change in changes.items()
        }
        return replace(current.updated(values), shares=softmax(np.log(self.start.shares) + shift[-groups:]))

    def chain(self, current: Parameters, by_weight: np.ndarray, by_share: np.ndarray) -> np.ndarray:
        """Derivatives by the parameters, turned into derivatives by the shifts."""
        inner = np.ravel([current[name] if name in TIMING_WEIGHTS else np.ones(current.shape) for name in self.names])
        return np.hstack([by_weight * inner, by_share])
