"""Calibration by threshold accepting, on the IOT study's schedule. It needs no derivatives, so it fits either model."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from models.choice.parameters import WINDOWS, Parameters, limits_of

_FIRST_THRESHOLD = 0.2
_CUT = 0.9
_PATIENCE = 100
_CUTS_BEFORE_RETURN = 5
_LAST_THRESHOLD = 1e-5


def threshold_accepting(
    error_of: Callable[[Parameters], float],
    start: Parameters,
    fixed: Collection[str],
    rounds: int,
    deadline: float,
    seed: int,
) -> tuple[Parameters, list[float]]:
    """The best parameters found, and the least error after each round.

    A change is accepted if it worsens the error by less than the threshold, as a share of the present error.
    The study's schedule takes about 10,000 rounds; with fewer, each stage is shortened so that all are passed.
    """
    random = np.random.default_rng(seed)
    # Tickets record nobody who gave up, so they cannot show the logit model's limits on waiting.
    names = [name for name in start.values if name not in fixed and (start.model == "ranked" or name not in WINDOWS)]
    cuts_needed = np.log(_LAST_THRESHOLD / _FIRST_THRESHOLD) / np.log(_CUT)
    patience = int(np.clip(rounds / (1.5 * cuts_needed), 1, _PATIENCE))
    best = current = start
    least = error = error_of(start)
    threshold, idle, cuts, trace = _FIRST_THRESHOLD, 0, 0, [least]
    while len(trace) <= rounds and time.perf_counter() < deadline:
        trial = _perturbed(current, names, random)
        trial_error = error_of(trial)
        if trial_error - error < threshold * error:
            current, error = trial, trial_error
        idle += 1
        if trial_error < least:
            best, least, idle, cuts = trial, trial_error, 0, 0
        trace.append(least)
        if not threshold and idle >= _PATIENCE:
            break
        if threshold and idle >= patience:
            threshold, idle, cuts = threshold * _CUT, 0, cuts + 1
            if threshold < _LAST_THRESHOLD:
                threshold = 0
            if cuts == _CUTS_BEFORE_RETURN or not threshold:
                current, error, cuts = best, least, 0
    return best, trace


def _perturbed(parameters: Parameters, names: Sequence[str], random: np.random.Generator) -> Parameters:
    """Change the shares, or one parameter for one or all groups in one or all bands."""
    pick = int(random.integers(len(names) + 1))
    if pick == len(names):
        shares = parameters.shares * random.lognormal(0, 0.3, len(parameters.shares))
        return replace(parameters, shares=shares / shares.sum())
    name = names[pick]
    values = parameters[name].copy()
    where = tuple(random.integers(size) if random.random() < 0.7 else slice(None) for size in values.shape)
    low, high = limits_of(name)
    if parameters.model == "ranked" or low == 0:
        values[where] *= random.lognormal(0, 0.5)
    else:
        values[where] += random.normal(0, 0.3)
    return parameters.updated({name: np.clip(values, low, high)})
