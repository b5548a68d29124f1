"""What timetables prove about station tracks: how many trains are at a station at once, and where they meet and turn.

A public timetable gives true times only at stops, so an estimated passing time counts only beside a train that
stands long enough to be waiting for it. Whatever is seen less often than weekly is taken for noise.
"""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from models.network import Network
from models.timetable import DAY_S

_MEETING_ERROR_S = 300
"""How far from a meeting place two trains' estimated or rounded times may put their meeting."""


@dataclass(frozen=True)
class TrackUse:
    """One station's evidence. Pairs are (forward, backward)."""

    at_once: tuple[int, int] = (0, 0)
    """Trains of one direction there at the same instant."""
    held: tuple[int, int] = (0, 0)
    """Tracks held at once, where each train keeps its track for the platform headway after it leaves."""
    held_in_all: int = 0
    at_once_in_all: int = 0
    loops_overlap: bool = False
    """Both directions need a second track at the same time, so it cannot be one that they share."""
    has_meets: bool = False
    has_turns: bool = False


def track_use(network: Network, stops: pl.DataFrame) -> dict[str, TrackUse]:
    """The evidence at each station that trains reach. `stops` may hold many days, sorted along each train."""
    visits = _visits(network, stops)
    rules = network.rules
    days = max(1, stops["service_date"].n_unique() // 7)
    timed = visits.filter(~pl.col("is_estimated"))
    kept = timed.with_columns(pl.col("departure_s") + rules.platform_s)
    one_way, both_ways = ["station_id", "is_forward"], ["station_id"]
    present = _trains_present(visits, one_way, rules.following_s)
    at_once = _regular_peak(present, one_way, days)
    at_once_in_all = _regular_peak(_trains_present(visits, both_ways, rules.following_s), both_ways, days)
    overtakes = _regular_peak(_overtakes_without_dwell(network, visits), one_way, days)
    at_once |= {key: max(at_once.get(key, 0), trains) for key, trains in overtakes.items()}
    held = _regular_peak(_trains_present(kept, one_way, rules.following_s), one_way, days)
    held_in_all = _regular_peak(_trains_present(kept, both_ways, rules.following_s), both_ways, days)
    overlaps = _regular(_overlapping_loops(present, rules.following_s + rules.platform_s), days)
    meets = _regular(_meets(network, visits), days)
    turns = _regular(visits.filter("turns"), days)
    return {
        station: TrackUse(
            at_once=(at_once.get((station, True), 0), at_once.get((station, False), 0)),
            held=(held.get((station, True), 0), held.get((station, False), 0)),
            held_in_all=max(held_in_all.get((station,), 0), at_once_in_all.get((station,), 0)),
            at_once_in_all=at_once_in_all.get((station,), 0),
            loops_overlap=station in overlaps,
            has_meets=station in meets,
            has_turns=station in turns,
        )
        for station in visits["station_id"].unique()
    }


def _visits(network: Network, stops: pl.DataFrame) -> pl.DataFrame:
    """A row a train and station, with its direction there, on one clock for all days."""
    sections = [section for around in network.neighbours.values() for section in around.values()]
    station = pl.Enum(sorted(network.neighbours))
    sides = pl.DataFrame(
        [(section.start, section.end, section.start_side == "A") for section in sections],
        schema={"station_id": station, "neighbour": station, "side": pl.Boolean},
        orient="row",
    )
    midnight = pl.col("service_date").cast(pl.Int64) * DAY_S
    train = (pl.col("stop_seq").diff().fill_null(0) <= 0).cum_sum()
    visits = stops.select(
        pl.col("station_id").cast(station, strict=False),
        "is_estimated",
        train=train,
        day="service_date",
        arrival_s=midnight + pl.col("arrival_s"),
        departure_s=midnight + pl.col("departure_s"),
    )
    for name, step in (("enters_by_a", 1), ("leaves_by_a", -1)):
        same_train = pl.col("train") == pl.col("train").shift(step)
        visits = (
            visits.with_columns(neighbour=pl.when(same_train).then(pl.col("station_id").shift(step)))
            .join(sides.rename({"side": name}), on=["station_id", "neighbour"], how="left", maintain_order="left")
            .drop("neighbour")
        )
    entry, leaving = pl.col("enters_by_a"), pl.col("leaves_by_a")
    return visits.with_columns(
        is_forward=pl.coalesce(entry, ~leaving), turns=(entry == leaving).fill_null(True)
    ).drop_nulls("is_forward")


def _trains_present(visits: pl.DataFrame, keys: list[str], waiting_s: int) -> pl.DataFrame:
    """`trains` in each group just after every arrival or pass."""
    dwell = pl.col("departure_s") - pl.col("arrival_s")
    stands = (dwell > 0) & ~pl.col("is_estimated")
    waits = stands & (dwell >= waiting_s)
    arrivals = visits.select(
        *keys, "day", "is_estimated", time_s="arrival_s", stands=stands.cast(pl.Int32), waits=waits.cast(pl.Int32)
    )
    departures = visits.filter(stands).select(
        *keys, "day", "is_estimated", time_s="departure_s", stands=pl.lit(-1, pl.Int32), waits=-waits.cast(pl.Int32)
    )
    group = pl.col("station_id").to_physical().cast(pl.Int64) * 2 + (pl.col("is_forward") if len(keys) > 1 else 0)
    # One number sorts much faster than several columns. Departures come first, then passes, then arrivals.
    order = group * 2**40 + pl.col("time_s") * 4 + pl.col("stands")
    # Every group's arrivals and departures cancel, so one running sum serves all groups.
    standing, waiting = pl.col("stands").cum_sum(), pl.col("waits").cum_sum()
    passing = pl.when("is_estimated").then(waiting).otherwise(standing) + 1
    return (
        pl.concat([arrivals, departures])
        .sort(order)
        .with_columns(trains=pl.when(pl.col("stands") == 0).then(passing).otherwise(standing))
        .filter(pl.col("stands") >= 0)
    )


def _regular_peak(present: pl.DataFrame, keys: list[str], days: int) -> dict[tuple, int]:
    """The most trains that each group reaches on at least `days` days."""
    daily = present.group_by(*keys, "day").agg(pl.col("trains").max())
    peaks = daily.group_by(keys).agg(pl.col("trains").top_k(days).min(), seen=pl.len())
    peaks = peaks.filter(pl.col("seen") >= days).drop("seen")
    return {row[:-1]: row[-1] for row in peaks.iter_rows()}


def _regular(events: pl.DataFrame, days: int) -> set[str]:
    seen = events.group_by("station_id").agg(pl.col("day").n_unique())
    return set(seen.filter(pl.col("day") >= days)["station_id"])


def _overlapping_loops(present: pl.DataFrame, within_s: int) -> pl.DataFrame:
    doubled = present.filter(pl.col("trains") >= 2).sort("station_id", "time_s")
    opposite = (pl.col("station_id") == pl.col("station_id").shift()) & (
        pl.col("is_forward") != pl.col("is_forward").shift()
    )
    return doubled.filter(opposite & (pl.col("time_s").diff() <= within_s))


def _overtakes_without_dwell(network: Network, visits: pl.DataFrame) -> pl.DataFrame:
    """Trains that change order on one track in a timetable that gives no dwell times, and so shows no wait.

    Each is put at the end of the section where the two trains are closer.
    """
    one_track = pl.DataFrame(
        [(s.start, s.end) for around in network.neighbours.values() for s in around.values() if s.own_tracks <= 1],
        schema=dict.fromkeys(("station_id", "next_id"), visits["station_id"].dtype),
        orient="row",
    )
    dwell_s = pl.col("departure_s") - pl.col("arrival_s")
    runs = (
        visits.with_columns(
            next_id=pl.when(pl.col("train") == pl.col("train").shift(-1)).then(pl.col("station_id").shift(-1)),
            next_forward=pl.col("is_forward").shift(-1),
            exit_s=pl.col("arrival_s").shift(-1),
            has_dwell=dwell_s.max().over("train") > 0,
        )
        .join(one_track, on=["station_id", "next_id"], how="semi")
        .sort("station_id", "next_id", "departure_s", "exit_s")
    )
    same_section = (pl.col("station_id") == pl.col("station_id").shift(-1)) & (
        pl.col("next_id") == pl.col("next_id").shift(-1)
    )
    ahead_s, behind_s = pl.col("departure_s").diff(-1).abs(), pl.col("exit_s").diff(-1)
    return (
        runs.with_columns(at_start=ahead_s <= behind_s)
        .filter(same_section & (behind_s > 0) & ~pl.col("has_dwell"))
        .select(
            "day",
            station_id=pl.when("at_start").then("station_id").otherwise("next_id"),
            is_forward=pl.when("at_start").then("is_forward").otherwise("next_forward"),
            trains=2,
        )
    )


def _meets(network: Network, visits: pl.DataFrame) -> pl.DataFrame:
    """The most likely place of each meeting of two opposing trains on or beside single track."""
    beside_single = [
        station for station, around in network.neighbours.items() if any(s.tracks == 1 for s in around.values())
    ]
    hour = pl.int_ranges(
        (pl.col("arrival_s") - _MEETING_ERROR_S) // 3600, (pl.col("departure_s") + _MEETING_ERROR_S) // 3600 + 1
    )
    near = visits.filter(pl.col("station_id").is_in(beside_single)).with_columns(hour=hour).explode("hour")
    pairs = near.filter("is_forward").join(near.filter(~pl.col("is_forward")), on=["station_id", "hour"], suffix="_2")
    apart_s = pl.max_horizontal("arrival_s", "arrival_s_2") - pl.min_horizontal("departure_s", "departure_s_2")
    longer_dwell_s = pl.max_horizontal(
        pl.col("departure_s") - pl.col("arrival_s"), pl.col("departure_s_2") - pl.col("arrival_s_2")
    )
    # One of the two waits for the other, so a long stop draws the meeting to its station.
    return (
        pairs.filter(apart_s <= _MEETING_ERROR_S)
        .sort(apart_s - longer_dwell_s, "station_id")
        .unique(["train", "train_2"], keep="first")
    )
