"""Fit the parameters to real loads: on all the days together, and from there on each kind of day."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from data_contracts.settings.choice import ChoiceSettings
from data_contracts.tables.choice import ANY_DAY
from models.choice.accuracy import TicketedDay, load_error
from models.choice.gauss_newton import gauss_newton
from models.choice.parameters import Parameters
from models.choice.threshold import threshold_accepting

_DAY_TYPE_FREEDOM = 0.25
"""A kind of day has fewer days to learn from, so it may move only this far from the common fit, and for this long."""


@dataclass(frozen=True, eq=False)
class Calibration:
    parameters: dict[str, Parameters]
    """By day type."""
    search: str
    traces: dict[str, list[float]]
    """For each search that ran, by day type, the error after each step."""
    seconds: float
    is_cut_short: bool


def calibrate(
    days_by_type: Mapping[str, Sequence[TicketedDay]], start: Parameters, settings: ChoiceSettings, seed: int = 1
) -> Calibration:
    """Parameters named in the settings keep their values in `start`."""
    started, is_cut_short = time.perf_counter(), False
    search = "threshold" if start.model == "ranked" else settings.search or "gauss_newton"
    days_of = {kind: [day.narrowed() for day in days] for kind, days in days_by_type.items()}
    every_day = [day for days in days_of.values() for day in days]
    jobs = {ANY_DAY: every_day, **(days_of if len(days_of) > 1 else {})}
    parameters: dict[str, Parameters] = {}
    traces = {}
    for number, (kind, days) in enumerate(jobs.items()):
        time_left = started + settings.time_limit_s - time.perf_counter()
        part = 1 / (len(jobs) - number) if number or len(jobs) == 1 else 0.7
        deadline = time.perf_counter() + time_left * part
        origin, freedom = (start, 1.0) if kind == ANY_DAY else (parameters[ANY_DAY], _DAY_TYPE_FREEDOM)
        if search == "gauss_newton":
            parameters[kind], traces[kind] = gauss_newton(days, origin, settings.parameters, deadline, freedom)
        else:
            rounds = int(settings.rounds * freedom)
            parameters[kind], traces[kind] = threshold_accepting(
                partial(load_error, days), origin, settings.parameters, rounds, deadline, seed
            )
        is_cut_short |= time.perf_counter() > deadline
    parameters = {kind: parameters.get(kind, parameters[ANY_DAY]) for kind in (ANY_DAY, *days_of)}
    return Calibration(parameters, search, traces, time.perf_counter() - started, is_cut_short)
