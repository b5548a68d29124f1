"""Simulate many days of a timetable, and sum up how punctual it is."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from data_contracts.settings.delays import DelaySettings
from models.delays.disturbances import Disturbances
from models.delays.events import Doubles, Events, Floats
from models.delays.propagation import Propagation

_Z95 = 1.96
_CELLS_A_BATCH = 1_000_000
_GROUPS = {
    "all": pl.lit("all"),
    "train": pl.col("train_no"),
    "station": pl.col("station_id"),
    "hour": (pl.col("due_s") // 3600 % 24).cast(pl.String).str.zfill(2),
    "train_type": pl.col("train_type"),
}


@dataclass(frozen=True, eq=False)
class Punctuality:
    """Frames with the columns of `punctuality`, `punctuality_summary` and `delay_spread`."""

    stops: pl.DataFrame
    summary: pl.DataFrame
    spread: pl.DataFrame


def measured_stops(events: Events) -> pl.DataFrame:
    """The stops, each with the `event` that counts and its `due_s`: the arrival, or the departure from the origin."""
    return (
        events.calls.with_row_index("event")
        .with_columns(
            event=2 * pl.col("event") + pl.col("is_first"),
            due_s=pl.when("is_first").then("departure_s").otherwise("arrival_s"),
        )
        .filter("is_stop")
    )


def primary_batches(events: Events, disturbances: Disturbances, days: int, seed: int) -> Iterator[Floats]:
    """Primary delays by day and event, a few days at a time."""
    # Runs with one seed meet the same good and bad days, so the difference between two timetables is less noisy.
    scores, random = np.random.default_rng([seed, 0]).standard_normal(days), np.random.default_rng([seed, 1])
    chances, step = disturbances.chances(events), max(_CELLS_A_BATCH // max(len(events), 1), 1)
    for start in range(0, days, step):
        batch = scores[start : start + step]
        yield disturbances.primary_delays(
            chances, random.standard_exponential((len(batch), len(events)), np.float32), batch
        )


def simulate(
    events: Events,
    disturbances: Disturbances,
    settings: DelaySettings,
    seed: int,
    stations: Collection[str] | None = None,
) -> Punctuality:
    """All trains run, but only what happens at `stations` is reported. Default: everywhere."""
    is_reported = pl.lit(True) if stations is None else pl.col("station_id").is_in(list(stations))
    stops = measured_stops(events).filter(is_reported)
    groups, shares = _groups(stops)
    places = events.links.select("station_id", "rule").unique().sort(pl.all()).with_row_index("place")
    link_places = events.links.join(places, on=["station_id", "rule"], maintain_order="left")["place"].to_numpy()
    propagation = Propagation(events, settings.recovery_share, link_places)

    picked = stops["event"].to_numpy()
    stop_sums, place_sums = np.zeros((4, stops.height)), np.zeros((3, places.height))
    group_days: list[Floats] = []
    for primary_s in primary_batches(events, disturbances, settings.days, seed):
        delays = propagation.run(primary_s, disturbances.running_supplement)
        late_s = delays.seconds[:, picked]
        alone_s = propagation.run(primary_s, disturbances.running_supplement, alone=True).seconds[:, picked]
        on_time = (late_s <= settings.on_time_s).astype(np.float32)
        stop_sums += [values.sum(axis=0, dtype=np.float64) for values in (late_s, late_s**2, on_time, alone_s)]
        by_place = (delays.passed_on_s, delays.passed_on_s**2, delays.trains_held)
        place_sums += [values.sum(axis=0, dtype=np.float64)[: places.height] for values in by_place]
        group_days.append(np.stack([shares @ late_s.T, shares @ on_time.T]).astype(np.float32))

    days, stop_means = settings.days, stop_sums / settings.days
    return Punctuality(
        stops.select("train_no", "station_id", "stop_seq").with_columns(**_stop_measures(stop_means, days)),
        groups.with_columns(**_group_measures(np.concatenate(group_days, axis=2), shares @ stop_means[3])),
        _spread(places, place_sums / days, days, is_reported),
    )


def _groups(stops: pl.DataFrame) -> tuple[pl.DataFrame, csr_array]:
    """The groups, and the matrix that turns values by stop into their means by group."""
    members = pl.concat(
        stops.with_row_index("stop").select("stop", grouped_by=pl.lit(name), label=label)
        for name, label in _GROUPS.items()
    )
    key = ["grouped_by", "label"]
    groups = members.group_by(key).len("stops").sort(key)
    members = members.join(groups.with_row_index("group"), on=key, maintain_order="left")
    cells = (members["group"].to_numpy(), members["stop"].to_numpy())
    return groups, csr_array((1 / members["stops"].to_numpy(), cells), shape=(groups.height, stops.height))


def _half_width(mean: Doubles, mean_square: Doubles, days: int) -> Doubles:
    return _Z95 * np.sqrt(np.maximum(mean_square - mean**2, 0) / (days - 1))


def _stop_measures(means: Doubles, days: int) -> dict[str, Doubles]:
    mean_s, mean_square, share, alone_s = means
    # Wilson's interval, which stays wide when every day, or none, was on time.
    weight = _Z95**2 / days
    centre = (share + weight / 2) / (1 + weight)
    reach = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return _measures(mean_s, _half_width(mean_s, mean_square, days), share, centre - reach, centre + reach, alone_s)


def _group_measures(by_day: Floats, alone_s: Doubles) -> dict[str, Doubles]:
    """The stops of one day go wrong together, so a group's interval comes from its daily means."""
    mean_s, share = by_day.mean(axis=2, dtype=np.float64)
    reach_s, reach = _Z95 * by_day.std(axis=2, ddof=1, dtype=np.float64) / np.sqrt(by_day.shape[2])
    return _measures(mean_s, reach_s, share, share - reach, share + reach, alone_s) | {
        "bad_day_delay_s": np.quantile(by_day[0], 0.95, axis=1).astype(np.float64).round(2),
        "bad_day_on_time_share": np.quantile(by_day[1], 0.05, axis=1).astype(np.float64).round(5),
    }


def _measures(
    mean_s: Doubles, reach_s: Doubles, share: Doubles, share_low: Doubles, share_high: Doubles, alone_s: Doubles
) -> dict[str, Doubles]:
    seconds = {
        "mean_delay_s": mean_s,
        "mean_delay_low_s": mean_s - reach_s,
        "mean_delay_high_s": mean_s + reach_s,
        "primary_delay_s": alone_s,
        "knock_on_delay_s": mean_s - alone_s,
    }
    shares = {"on_time_share": share, "on_time_share_low": share_low, "on_time_share_high": share_high}
    return {name: values.clip(0).round(2) for name, values in seconds.items()} | {
        name: values.clip(0, 1).round(5) for name, values in shares.items()
    }


def _spread(places: pl.DataFrame, means: Doubles, days: int, is_reported: pl.Expr) -> pl.DataFrame:
    mean_s, mean_square, trains_held = means
    reach_s = _half_width(mean_s, mean_square, days)
    seconds = {
        "passed_on_s": mean_s,
        "passed_on_low_s": (mean_s - reach_s).clip(0),
        "passed_on_high_s": mean_s + reach_s,
    }
    return (
        places.drop("place")
        .with_columns(trains_held=trains_held, **{name: values.round(2) for name, values in seconds.items()})
        .filter(is_reported, pl.col("passed_on_s") > 0)
        .with_columns(share=pl.col("passed_on_s") / pl.col("passed_on_s").sum())
        .sort("passed_on_s", descending=True, maintain_order=True)
    )


def sample_day(events: Events, disturbances: Disturbances, recovery_share: float, seed: int) -> pl.DataFrame:
    """One simulated day: the calls with their primary delays and real times."""
    primary_s = next(primary_batches(events, disturbances, 1, seed))
    delays_s = Propagation(events, recovery_share).run(primary_s, disturbances.running_supplement).seconds
    day = events.calls
    for offset, event in enumerate(("arrival", "departure")):
        day = day.with_columns(
            pl.Series(f"primary_{event}_s", primary_s[0, offset::2], pl.Float64),
            pl.Series(f"real_{event}_s", day[f"{event}_s"].to_numpy() + delays_s[0, offset::2], pl.Float64),
        )
    return day
