"""Passing times that agree with the other trains: overtakes and meets happen at stations, and headways are kept.

A leg, from one timed call to the next, keeps its ends. Its passing times are the cheapest path through a lattice of
shifts, given every other train. Legs take turns, each only if that lowers its cost.
"""

from __future__ import annotations

import zlib

import numpy as np
import polars as pl

from models.network import Network
from models.paths.occupancy import Occupancy, Runs

_STEPS_S = np.array([10, 25, 45, 70, 105, 150, 210, 300, 420])
_SHIFTS_S = np.concatenate([[0], _STEPS_S, -_STEPS_S])
_FURTHEST_MEETING_S = 900
CROSSING_COST = 2000
"""Of one overtake or meet between stations. A run of r seconds that changes by d costs d² / r."""
SHORTFALL_COST = 0.5
"""Of each second missing from a headway."""
LEAST_SHARE_OF_FASTEST = 0.9
"""No run becomes quicker than this share of the day's quickest first estimate on its section..."""
LEAST_SHARE_OF_OWN = 0.6
"""...or than this share of its own."""
_TOLERATED_S = (30, 90, np.inf, np.inf)
"""For each sweep, the shortfall in a headway that is no reason to move a leg. The last ones only undo crossings."""
_TURNS = 3
"""Legs of one turn move at once, unaware of each other, so the trains are dealt anew for each sweep."""
_ROWS_AT_ONCE = 300_000
_NEVER = np.float32(1e9)


def fit_passing_times(stops: pl.DataFrame, network: Network) -> pl.DataFrame:
    """`stops`, sorted along each train, with better estimates. Each day is fitted by itself."""
    if not stops["is_estimated"].any():
        return stops
    batch = (pl.int_range(pl.len()).first().over("service_date") // _ROWS_AT_ONCE).alias("batch")
    batches = stops.with_columns(batch).partition_by("batch", include_key=False)
    return pl.concat(_Fit(days, network).result() for days in batches)


def _runs_table(stops: pl.DataFrame, network: Network) -> pl.DataFrame:
    """A row for each run of a train over a section; `row` is that of its start in `stops`."""
    sections = [section for around in network.neighbours.values() for section in around.values()]
    numbers = {pair: 2 * n for n, pair in enumerate((s.start, s.end) for s in sections if s.is_forward)}
    ways = pl.DataFrame(
        [
            (
                s.start,
                s.end,
                numbers[s.start, s.end] if s.is_forward else numbers[s.end, s.start] + 1,
                s.own_tracks + s.shared_tracks == 1,
                s.tracks == 1,
            )
            for s in sections
        ],
        schema=["station_id", "next_id", "way", "keeps_order", "is_single"],
        orient="row",
    )
    rules = network.rules
    stands = ~pl.col("is_estimated") & (pl.col("is_stop") | (pl.col("departure_s") > pl.col("arrival_s")))
    run_s = pl.col("arrival_s").shift(-1) - pl.col("departure_s")
    allowance_s = stands * rules.starting_s + stands.shift(-1) * rules.braking_s
    cruise_s, is_free = pl.col("cruise_s"), pl.col("is_free")
    fastest_s = cruise_s.filter(is_free).min().over(pl.col("way") // 2)
    return (
        stops.with_row_index("row")
        .with_columns(
            next_id=pl.when(pl.col("stop_seq").shift(-1) > 1).then(pl.col("station_id").shift(-1)),
            run_s=run_s,
            cruise_s=pl.max_horizontal(run_s - allowance_s, run_s / 2),
            is_free=pl.col("is_estimated") | pl.col("is_estimated").shift(-1),
        )
        .join(ways, on=("station_id", "next_id"), maintain_order="left")
        .with_columns(pl.col("way") + len(sections) * pl.col("service_date").rank("dense").cast(pl.Int64))
        .with_columns(
            spare_s=cruise_s - pl.max_horizontal(LEAST_SHARE_OF_FASTEST * fastest_s, LEAST_SHARE_OF_OWN * cruise_s)
        )
    )


class _Fit:
    def __init__(self, stops: pl.DataFrame, network: Network) -> None:
        self._stops = stops
        table = _runs_table(stops, network)
        column = {
            name: table[name].to_numpy() for name in ("way", "keeps_order", "is_single", "is_free", "is_estimated")
        }
        rules = network.rules
        self._runs = Runs(
            column["way"], column["keeps_order"], column["is_single"], rules.following_s, rules.opposing_s
        )
        self._row = table["row"].to_numpy().astype(np.int64)
        self._arrival_s, self._departure_s = (
            stops[name].to_numpy().astype(np.int64) for name in ("arrival_s", "departure_s")
        )
        self._first_run_s, self._spare_s = (table[name].to_numpy().astype(np.float32) for name in ("run_s", "spare_s"))
        self._stiffness = 1 / table["cruise_s"].clip(1).to_numpy().astype(np.float32)
        # Each leg is a first run and a number of runs.
        self._leg_start = np.flatnonzero(column["is_free"] & ~column["is_estimated"])
        timed = np.append(np.flatnonzero(~column["is_estimated"]), table.height)
        self._leg_length = timed[np.searchsorted(timed, self._leg_start) + 1] - self._leg_start
        trains = table["train_no"].gather(self._leg_start)
        self._lot = np.array([zlib.crc32(train_no.encode()) for train_no in trains], dtype=np.int64)

    def result(self) -> pl.DataFrame:
        for sweep, tolerated_s in enumerate(_TOLERATED_S):
            for turn in range(_TURNS):
                occupancy = Occupancy(self._runs, self._departure_s[self._row], self._arrival_s[self._row + 1])
                legs = np.flatnonzero(self._lot // _TURNS**sweep % _TURNS == turn)
                self._improve(self._in_trouble(legs, occupancy, tolerated_s), occupancy)
        return self._stops.with_columns(
            arrival_s=pl.Series(self._arrival_s, dtype=pl.Int32),
            departure_s=pl.Series(self._departure_s, dtype=pl.Int32),
        )

    def _in_trouble(self, legs: np.ndarray, occupancy: Occupancy, tolerated_s: float) -> np.ndarray:
        """The legs that cross another train, or pass a station too close to one; longest first."""
        lengths = self._leg_length[legs]
        leg = np.repeat(legs, lengths)
        position = np.arange(len(leg)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        run = self._leg_start[leg] + position
        row = self._row[run, None]
        shortfalls, ahead, opposed = occupancy.fit(run, self._departure_s[row], self._arrival_s[row + 1])
        crosses = (ahead[0] != ahead[1]) | (opposed[0] != opposed[1])
        is_close = (
            shortfalls[0][:, 0] * (position > 0) + shortfalls[1][:, 0] * (position < self._leg_length[leg] - 1)
        ) > tolerated_s
        troubled = np.unique(leg[crosses[:, 0] | is_close])
        return troubled[np.argsort(-self._leg_length[troubled], kind="stable")]

    def _improve(self, legs: np.ndarray, occupancy: Occupancy) -> None:
        """Viterbi's algorithm on all the legs at once. Those that reach a position are a prefix of `legs`."""
        starts, lengths = self._leg_start[legs], self._leg_length[legs]
        costs = np.full((len(legs), len(_SHIFTS_S) + 2), _NEVER)
        costs[:, 0] = 0
        choices, shifts_s = [], [self._shifts_s(starts, occupancy)]
        for position in range(lengths.max(initial=0)):
            run = starts[lengths > position] + position
            shifts_s.append(self._shifts_s(np.minimum(run + 1, len(self._row) - 1), occupancy))
            totals = self._run_costs(run, shifts_s[-2][: len(run)], shifts_s[-1], occupancy)
            totals += costs[: len(run), None, :]
            choices.append(totals.argmin(axis=2))
            costs = np.take_along_axis(totals, choices[-1][:, :, None], axis=2)[:, :, 0]
        chosen = np.zeros(len(legs), dtype=np.int64)  # a leg ends unshifted
        for position, best in reversed(list(enumerate(choices))):
            reaching = np.arange(len(best))
            chosen[reaching] = best[reaching, chosen[reaching]]
            row, shift_s = self._row[starts[reaching] + position], shifts_s[position][reaching, chosen[reaching]]
            self._arrival_s[row] += shift_s
            self._departure_s[row] += shift_s

    def _shifts_s(self, run: np.ndarray, occupancy: Occupancy) -> np.ndarray:
        """The shifts to try for each run's entry. Two trains that both pass can meet only at the very same second."""
        meetings_s = occupancy.until_opposing(run, self._departure_s[self._row[run]])
        meetings_s[np.abs(meetings_s) > _FURTHEST_MEETING_S] = 0
        return np.hstack([np.tile(_SHIFTS_S, (len(run), 1)), meetings_s])

    def _run_costs(
        self, run: np.ndarray, entry_shifts_s: np.ndarray, exit_shifts_s: np.ndarray, occupancy: Occupancy
    ) -> np.ndarray:
        """By run, shift of the exit and shift of the entry."""
        row = self._row[run, None]
        entry_s, exit_s = self._departure_s[row] + entry_shifts_s, self._arrival_s[row + 1] + exit_shifts_s
        shortfalls, ahead, opposed = occupancy.fit(run, entry_s, exit_s)
        unchanged_s = entry_s.astype(np.float32) + self._first_run_s[run, None]
        change_s = exit_s.astype(np.float32)[:, :, None] - unchanged_s[:, None, :]
        costs = change_s * change_s * self._stiffness[run, None, None]
        costs[change_s < -self._spare_s[run, None, None]] = _NEVER
        for at_entry, at_exit in (ahead, opposed):
            base = at_entry[:, :1]
            entered, left = ((CROSSING_COST * (count - base)).astype(np.float32) for count in (at_entry, at_exit))
            costs += np.abs(left[:, :, None] - entered[:, None, :])
        at_entry, at_exit = ((SHORTFALL_COST * seconds).astype(np.float32) for seconds in shortfalls)
        costs += at_exit[:, :, None] + at_entry[:, None, :]
        return costs
