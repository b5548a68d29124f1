"""What became of the simulated passengers, by cell, by ride and by leg."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from models.choice.boarding import NO_RIDE
from models.choice.offer import Offer

FATES = ("seated", "standing", "lost_full", "lost_no_train_in_time", "lost_no_direct_train")
"""Every passenger meets exactly one."""


@dataclass(frozen=True)
class Totals:
    trips: int
    seated: int
    standing: int
    lost_full: int
    lost_no_train_in_time: int
    lost_no_direct_train: int
    want_reserved: int
    reserved_seated: int
    without_seat: int
    """Those whose first choice was a reserved train, and who stood or gave up."""
    carried: int
    passenger_km: float
    reserved_seated_km: float


@dataclass(frozen=True, eq=False)
class Outcome:
    offer: Offer
    cell_pair: np.ndarray
    cell_hour: np.ndarray
    cell: np.ndarray
    """This and the following have an entry for each passenger."""
    first_choice: np.ndarray
    taken: np.ndarray
    is_seated: np.ndarray

    def by_ride(self, rides: np.ndarray) -> np.ndarray:
        """How often each ride is among `rides`."""
        return np.bincount(rides - NO_RIDE, minlength=len(self.offer.minute) + 1)[1:]

    @cached_property
    def leg_loads(self) -> np.ndarray:
        """Passengers on leaving each row of the offer's calls."""
        return self.offer.on_legs(self.by_ride(self.taken))

    @cached_property
    def cells(self) -> pl.DataFrame:
        """A row for each pair and wished hour."""
        offer = self.offer
        # The last entry stands for NO_RIDE.
        is_reserved = np.append(offer.column("is_reserved")[offer.rides.board], False)
        has_train = np.isin(self.cell_pair, offer.rides.pair, kind="table")[self.cell]
        has_choice, is_carried = self.first_choice != NO_RIDE, self.taken != NO_RIDE
        wants_reserved = is_reserved[self.first_choice]
        counted = {
            "trips": slice(None),
            "seated": self.is_seated,
            "standing": is_carried & ~self.is_seated,
            "lost_full": has_choice & ~is_carried,
            "lost_no_train_in_time": has_train & ~has_choice,
            "lost_no_direct_train": ~has_train,
            "want_reserved": wants_reserved,
            "reserved_seated": self.is_seated & is_reserved[self.taken],
            "without_seat": wants_reserved & ~self.is_seated,
        }
        return pl.DataFrame(
            {
                "hour": self.cell_hour.astype(np.int32),
                **offer.railway.stations.pair_columns(self.cell_pair),
                "km": offer.railway.km_of(self.cell_pair),
                **{name: np.bincount(self.cell[who], minlength=len(self.cell_pair)) for name, who in counted.items()},
            }
        )

    @cached_property
    def totals(self) -> Totals:
        carried = pl.col("seated") + pl.col("standing")
        sums = self.cells.select(
            pl.col("trips", *FATES, "want_reserved", "reserved_seated", "without_seat").sum(),
            carried=carried.sum(),
            passenger_km=(carried * pl.col("km")).sum(),
            reserved_seated_km=(pl.col("reserved_seated") * pl.col("km")).sum(),
        )
        return Totals(**sums.row(0, named=True))

    @cached_property
    def loads(self) -> pl.DataFrame:
        """A row for each leg between stops."""
        offer = self.offer
        passengers = np.rint(self.leg_loads).astype(np.int64)
        return offer.calls.select(
            "service_date",
            "train_no",
            "stop_seq",
            "departure_s",
            "is_reserved",
            "seats",
            from_station_id="station_id",
            to_station_id=pl.col("station_id").shift(-1),
            km=pl.col("km").shift(-1) - pl.col("km"),
            room=offer.room,
            passengers=passengers,
            standing=np.maximum(passengers - offer.column("seats"), 0),
            first_choice=np.rint(offer.on_legs(self.by_ride(self.first_choice))).astype(np.int64),
        ).filter(offer.calls["row"] < offer.calls["last"])

    @cached_property
    def rides(self) -> pl.DataFrame:
        """A row for each train and pair of stops that anyone took or wanted most."""
        calls, rides = self.offer.calls, self.offer.rides
        passengers, first_choice = self.by_ride(self.taken), self.by_ride(self.first_choice)
        booked = self.by_ride(self.taken[self.is_seated]) * self.offer.column("is_reserved")[rides.board]
        used = np.flatnonzero(passengers + first_choice)
        board, alight = rides.board[used], rides.alight[used]
        return pl.DataFrame(
            {
                "train_no": calls["train_no"].gather(board),
                **self.offer.railway.stations.pair_columns(rides.pair[used]),
                "origin_seq": calls["stop_seq"].gather(board),
                "destination_seq": calls["stop_seq"].gather(alight),
                "passengers": passengers[used],
                "booked": booked[used],
                "first_choice": first_choice[used],
            }
        )
