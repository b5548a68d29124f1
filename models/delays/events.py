"""A timetable as arrivals and departures, and what each of them waits for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from models.network import Network
from models.timetable import Timetable

Doubles = NDArray[np.float64]
Floats = NDArray[np.float32]
Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Events:
    """Row r of `calls` arrives as event 2r and departs as event 2r + 1."""

    calls: pl.DataFrame
    """As `calls_of` gives them."""
    precedences: pl.DataFrame
    """As they were given."""
    links: pl.DataFrame
    """Those that hold, sorted by `after`, with the events `before` and `after` and their `buffer_s`."""
    order: Indices
    """Every event, each after all that it waits for."""
    link_starts: Indices
    """Event e waits for the rows of `links` from `link_starts[e]` up to `link_starts[e + 1]`."""

    @classmethod
    def of(cls, calls: pl.DataFrame, precedences: pl.DataFrame) -> Events:
        times_s = by_event(calls, "arrival_s", "departure_s")
        links = precedences
        for end in ("before", "after"):
            rows = calls.select(pl.col("train_no", "stop_seq").name.prefix(f"{end}_")).with_row_index(end)
            links = links.join(rows, on=[f"{end}_train_no", f"{end}_stop_seq"], maintain_order="left")
            links = links.with_columns((pl.col(end) * 2 + (pl.col(f"{end}_event") == "departure")).cast(pl.Int32))
        gaps_s = times_s[links["after"].to_numpy()] - times_s[links["before"].to_numpy()]
        # Where a timetable breaks a rule, its own gap stands in for the headway: on time is never a cause of delay.
        # With no gap at all, it does not even say which train goes first.
        links = links.with_columns(gap_s=gaps_s).filter(pl.col("gap_s") >= pl.col("min_s").clip(0, 1))
        links = links.with_columns(buffer_s=(pl.col("gap_s") - pl.col("min_s")).clip(0))

        own = np.flatnonzero(~by_event(calls, "is_first", pl.lit(False)).astype(bool))
        own = own[times_s[own] == times_s[own - 1]]
        links = _without_circles(links, own, len(times_s)).sort("after", maintain_order=True)
        order = np.lexsort((_depths(*_simultaneous(links, own), len(times_s)), times_s))
        link_starts = np.searchsorted(links["after"].to_numpy(), np.arange(len(times_s) + 1))
        return cls(calls, precedences, links, order.astype(np.int32), link_starts.astype(np.int32))

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def exposure(self) -> Floats:
        """What can go wrong before each event: whether it starts a journey, whether it ends a stop, and the km run."""
        nothing, is_midway_stop = pl.lit(0), pl.col("is_stop") & ~pl.col("is_first") & ~pl.col("is_last")
        pairs = ((nothing, pl.col("is_first")), (nothing, is_midway_stop), (pl.col("km"), nothing))
        return np.stack([by_event(self.calls, *pair) for pair in pairs], axis=1)

    @cached_property
    def classes(self) -> tuple[list[str], NDArray[np.intp]]:
        """The train classes, and the position of each event's among them."""
        names, numbers = np.unique(self.calls["train_class"].to_numpy().astype(str), return_inverse=True)
        return names.tolist(), np.repeat(numbers, 2)

    @cached_property
    def minutes(self) -> NDArray[np.intp]:
        """Each event's minute of the day."""
        return by_event(self.calls, "arrival_s", "departure_s").astype(np.intp) // 60 % 1440


def by_event(calls: pl.DataFrame, arrival: str | pl.Expr, departure: str | pl.Expr) -> Floats:
    both = calls.with_columns(at_arrival=arrival, at_departure=departure).select("at_arrival", "at_departure")
    return both.cast(pl.Float32).to_numpy(order="c").ravel().copy()


def calls_of(network: Network, timetable: Timetable, least_dwell_s: int) -> pl.DataFrame:
    """The timetable's stops, which have `min_run_s` and `min_dwell_s`, with what a delay depends on.

    `km` and the least time `run_s` are those of the run to the station, and `run_slack_s` is the time planned beyond
    it. A train that was to pass, and is held for longer than `braking_s`, loses `restart_s` on its next run.
    """
    rules = pl.DataFrame(
        [(station, (own := network.rules.at(station)).braking_s, own.starting_s) for station in network.neighbours],
        schema={"station_id": pl.String, "braking_s": pl.Int32, "starting_s": pl.Int32},
        orient="row",
    )
    lengths = pl.DataFrame(
        [(section.start, section.end, section.km) for ends in network.neighbours.values() for section in ends.values()],
        schema={"previous_id": pl.String, "station_id": pl.String, "km": pl.Float64},
        orient="row",
    )
    dwell_s = pl.col("departure_s") - pl.col("arrival_s")
    planned_run_s = (pl.col("arrival_s") - pl.col("departure_s").shift().over("train_no")).fill_null(0)
    run_s = pl.min_horizontal(planned_run_s, pl.col("min_run_s").shift().over("train_no"))
    passes = ~pl.any_horizontal("is_stop", "is_first", "is_last") & (dwell_s == 0)
    return (
        timetable.stops.with_columns(
            previous_id=pl.col("station_id").shift().over("train_no"),
            is_first=pl.col("train_no").is_first_distinct(),
            is_last=pl.col("train_no").is_last_distinct(),
        )
        .join(timetable.trains.select("train_no", "train_type", "train_class"), on="train_no", maintain_order="left")
        .join(rules, on="station_id", how="left", maintain_order="left")
        .join(lengths, on=["previous_id", "station_id"], how="left", maintain_order="left")
        .select(
            *("train_no", "stop_seq", "station_id", "arrival_s", "departure_s", "is_stop"),
            *("train_type", "train_class", "is_first", "is_last"),
            pl.col("km", "braking_s").fill_null(0),
            run_s=run_s,
            run_slack_s=planned_run_s - run_s,
            dwell_slack_s=dwell_s - pl.min_horizontal(dwell_s, "min_dwell_s", least_dwell_s),
            restart_s=(passes * pl.col("starting_s")).fill_null(0),
        )
    )


def _simultaneous(links: pl.DataFrame, own: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of events planned for one second, of which the second waits for the first."""
    tied = links.filter(pl.col("gap_s") == 0)
    return np.concatenate([own - 1, tied["before"].to_numpy()]), np.concatenate([own, tied["after"].to_numpy()])


def _without_circles(links: pl.DataFrame, own: NDArray[np.intp], events: int) -> pl.DataFrame:
    """Trains that would each wait for the other at one instant do not wait."""
    first, second = _simultaneous(links, own)
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(events, events))
    circle = connected_components(graph, connection="strong")[1]
    return links.filter(circle[links["before"].to_numpy()] != circle[links["after"].to_numpy()])


def _depths(first: NDArray[np.intp], second: NDArray[np.intp], events: int) -> NDArray[np.int64]:
    depths = np.zeros(events, dtype=np.int64)
    while (depths[second] <= depths[first]).any():
        np.maximum.at(depths, second, depths[first] + 1)
    return depths
