"""Hourly OD from gate counts: a prior, balanced to the counts, spread over the hours and rounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from data_contracts.settings.demand import EstimationSettings
from models.demand.rounding import round_unbiased
from models.demand.service import Service
from models.demand.stations import StationIndex

# Departures by hour, in round numbers: two commuting peaks, or one broad afternoon.
_WORKDAY = np.array([3, 1, 1, 1, 2, 10, 40, 90, 85, 50, 40, 40, 40, 42, 45, 50, 70, 100, 90, 60, 45, 40, 28, 12.0])
_DAY_OFF = np.array([3, 1, 1, 1, 2, 6, 18, 35, 50, 60, 65, 65, 65, 68, 70, 72, 78, 80, 72, 62, 54, 45, 28, 12.0])
_LONGEST_COMMUTE_MIN = 60
_DEPARTURES_EXPONENT = 0.7
"""Twice the trains in an hour bring somewhat less than twice the trips."""
_TRUST_TRIPS = 3.0
"""The trips that a pair, or a band of journey times, must show before they count as much as the prior."""
_TRUST_HOURLY_TRIPS = 30.0
_TIME_BANDS_MIN = 2 ** np.arange(1.5, 9.5, 0.5)


@dataclass(frozen=True, eq=False)
class RealDay:
    pairs: csr_array
    """Trips by origin and destination."""
    hours: csr_array
    """Trips by flattened pair and hour."""

    @classmethod
    def of(cls, od: pl.DataFrame, stations: StationIndex) -> RealDay:
        size, pair, trips = len(stations), stations.pairs(od), od["trips"].to_numpy().astype(float)
        by_hour = csr_array((trips, (pair, od["hour"].to_numpy())), shape=(size * size, 24))
        return cls(csr_array((trips, np.divmod(pair, size)), shape=(size, size)), by_hour)


def gravity_prior(service: Service, settings: EstimationSettings) -> np.ndarray:
    """How much each pair draws, apart from the size of its two stations."""
    size = round(len(service.minutes) ** 0.5)
    is_known = np.isfinite(service.minutes) & ~np.eye(size, dtype=bool).ravel()
    # A pair that nothing joins is taken to be as far apart as any. With no network at all the prior is flat.
    minutes = np.where(is_known, np.maximum(service.minutes, 0.5), service.minutes[is_known].max(initial=1))
    prior = 1 / (1 + (minutes / settings.long_trip_min) ** settings.time_decay)
    prior /= 1 + (settings.short_trip_min / minutes) ** 2
    prior *= np.nan_to_num(service.trains, nan=1) ** settings.frequency_exponent
    prior *= 1 + service.reserved_share * minutes / settings.intercity_min
    prior *= np.where(service.needs_change, settings.transfer_factor, 1)
    return prior.reshape(size, size) * (1 - np.eye(size))


def balance(prior: np.ndarray, entries: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """Iterative proportional fitting. Rows meet the entries exactly, and columns the exits scaled to the same total."""
    # The trace lets trips leave a station that has all the exits itself.
    exits = exits * entries.sum() / max(exits.sum(), 1e-9) + 1e-9 * (entries > 0)
    pull = exits.copy()
    for _ in range(200):
        push = entries / np.maximum(prior @ pull, 1e-100)
        arriving = (push @ prior) * pull
        if np.abs(arriving - exits).sum() <= 1e-5 * entries.sum():
            break
        pull *= exits / np.maximum(arriving, 1e-100)
        pull = np.where(exits > 0, np.maximum(pull / max(pull.max(), 1e-100), 1e-40), 0)
    trips = prior * pull
    return trips * (entries / np.maximum(trips.sum(axis=1), 1e-100))[:, None]


def learned_prior(gravity: np.ndarray, service: Service, real_days: Sequence[RealDay]) -> np.ndarray:
    """The gravity prior, corrected by what real days show: first by journey time, then pair by pair.

    A pair that those days could not show, as at a station that opened later, keeps the corrected gravity prior.
    """
    real = sum(day.pairs for day in real_days).toarray()  # type: ignore[union-attr]
    margins = [(day.pairs.sum(axis=1), day.pairs.sum(axis=0)) for day in real_days]
    band = np.searchsorted(_TIME_BANDS_MIN, service.minutes) * 2 + service.needs_change
    real_by_band = np.bincount(band, real.ravel()) + _TRUST_TRIPS
    prior = gravity.copy()
    for _ in range(4):
        expected = balance(prior, real.sum(axis=1), real.sum(axis=0))
        prior *= (real_by_band / (np.bincount(band, expected.ravel()) + _TRUST_TRIPS))[band].reshape(prior.shape)
    expected = sum(balance(prior, entries, exits) for entries, exits in margins)  # type: ignore[assignment]
    return prior * (real + _TRUST_TRIPS) / (expected + _TRUST_TRIPS)


def hour_shares(
    pairs: np.ndarray, size: int, service: Service, is_workday: bool, real_days: Sequence[RealDay]
) -> np.ndarray:
    """For each of the pairs, the share of its trips in each hour."""
    departures = service.departures[service.first_ride[pairs]]
    profile = _shares(_WORKDAY if is_workday else _DAY_OFF)
    if not real_days:
        # Few people commute for over an hour.
        is_long = service.minutes[pairs, None] > _LONGEST_COMMUTE_MIN
        return _shares(np.where(is_long, _DAY_OFF, profile) * departures**_DEPARTURES_EXPONENT)
    real: csr_array = sum(day.hours for day in real_days)
    pair, hour = real.tocoo().coords
    overall = _shares(real.sum(axis=0) + _TRUST_HOURLY_TRIPS * profile)
    by_origin, by_destination = (
        _shares(np.bincount(end * 24 + hour, real.data, size * 24).reshape(size, 24) + _TRUST_HOURLY_TRIPS * overall)
        for end in np.divmod(pair.astype(np.int64), size)
    )
    # A thin pair leans on when people leave its origin, and when they set out for its destination.
    likely = by_origin[pairs // size] * by_destination[pairs % size] / overall
    is_served = departures > 0
    return _shares((real[pairs].toarray() + _TRUST_HOURLY_TRIPS * _shares(likely * is_served)) * is_served)


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)


def estimate_day(
    counts: pl.DataFrame,
    stations: StationIndex,
    service: Service,
    settings: EstimationSettings,
    *,
    is_workday: bool,
    real_days: Sequence[RealDay] = (),
    seed: int = 0,
) -> pl.DataFrame:
    """Whole `trips` by `hour`, `origin_id` and `destination_id`, from `station_id`, `entries` and `exits`.

    A station that has only one of its two counts is taken to have as many of the other.
    """
    size, counted = len(stations), stations.find(counts["station_id"])
    entries, exits = (
        np.bincount(counted, counts[own].fill_null(counts[other]).fill_null(0).to_numpy(), size)
        for own, other in (("entries", "exits"), ("exits", "entries"))
    )
    prior = gravity_prior(service, settings)
    if real_days:
        prior = learned_prior(prior, service, real_days)
    random = np.random.default_rng(seed)
    daily = round_unbiased(balance(prior, entries, exits if exits.any() else entries), random).ravel()
    pairs = np.flatnonzero(daily)
    hourly = round_unbiased(daily[pairs, None] * hour_shares(pairs, size, service, is_workday, real_days), random)
    hour, row = np.nonzero(hourly.T)
    return pl.DataFrame(
        {"hour": hour.astype(np.int32), **stations.pair_columns(pairs[row]), "trips": hourly[row, hour]}
    )
