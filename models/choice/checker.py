"""Checks a simulation's tables against the demand and the timetable. It shares no code with the simulation."""

import polars as pl

from models.timetable import Timetable

_CELL = ["hour", "origin_id", "destination_id"]
_PAIR = ["origin_id", "destination_id"]


def unaccounted_passengers(od: pl.DataFrame, cells: pl.DataFrame, rides: pl.DataFrame) -> list[str]:
    """Every trip of the demand is seated, standing or lost for one reason, and those carried are on some train."""
    carried = pl.col("seated") + pl.col("standing")
    lost = pl.col("lost_full") + pl.col("lost_no_train_in_time") + pl.col("lost_no_direct_train")
    wanted = od.select(pl.col("hour").cast(pl.Int32), *_PAIR, wanted=pl.col("trips").cast(pl.Float64))
    by_cell = wanted.join(cells.select(*_CELL, found=carried + lost), on=_CELL, how="full", coalesce=True).fill_null(0)
    # A forecast is rounded to whole people, so a cell may be out by anything less than one.
    faults = [
        f"{origin} to {destination} at {hour}:00 has {trips:g} trips but {found} passengers"
        for hour, origin, destination, trips, found in by_cell.filter(
            (pl.col("wanted") - pl.col("found")).abs() >= 1
        ).iter_rows()
    ]
    if abs(gap := by_cell.select((pl.col("wanted") - pl.col("found")).sum()).item()) > 1.001:
        faults.append(f"the passengers differ from the demand by {gap:.0f} in all")
    on_board = rides.group_by(_PAIR).agg(pl.col("passengers").sum())
    by_pair = cells.group_by(_PAIR).agg(carried=carried.sum()).join(on_board, on=_PAIR, how="full", coalesce=True)
    wrong = by_pair.fill_null(0).filter(pl.col("carried") != pl.col("passengers"))
    return faults + [f"{a} to {b}: {counted} carried, but {found} on trains" for a, b, counted, found in wrong.rows()]


def overfull_legs(timetable: Timetable, rides: pl.DataFrame, loads: pl.DataFrame, standing_share: float) -> list[str]:
    """Passengers ride between real stops, their rides add up to the loads, and no leg exceeds its seats or room."""
    stops = timetable.stops.filter("is_stop").select("train_no", "stop_seq", "station_id")
    moves = pl.concat(
        rides.select(
            "train_no",
            stop_seq=f"{end}_seq",
            station_id=f"{end}_id",
            passengers=sign * pl.col("passengers"),
            booked=sign * pl.col("booked"),
        )
        for end, sign in (("origin", 1), ("destination", -1))
    )
    strays = moves.join(stops, on=stops.columns, how="anti").select("train_no", "station_id").unique()
    faults = [f"train {train_no} does not stop at {station_id}" for train_no, station_id in strays.iter_rows()]
    standing = pl.col("standing") * pl.when("is_reserved").then(standing_share).otherwise(1.0)
    room = pl.when(pl.col("task") == "passenger").then(pl.col("seats") + standing).otherwise(0.0)
    legs = (
        stops.join(moves.group_by(stops.columns).sum(), on=stops.columns, how="left")
        .join(loads.select("train_no", "stop_seq", reported="passengers"), on=["train_no", "stop_seq"], how="left")
        .join(timetable.trains.select("train_no", "seats", room=room), on="train_no")
        .fill_null(0)
        .sort("train_no", "stop_seq")
        .with_columns(pl.col("passengers", "booked").cum_sum().over("train_no"))
    )
    problems = {
        "carries {passengers}, but {reported} are reported": pl.col("passengers") != pl.col("reported"),
        "carries {passengers} with room for {room:g}": pl.col("passengers") > pl.col("room"),
        "has {booked} booked on {seats} seats": pl.col("booked") > pl.col("seats"),
    }
    for problem, condition in problems.items():
        for leg in legs.filter(condition).iter_rows(named=True):
            faults.append(f"train {leg['train_no']} from {leg['station_id']} {problem.format(**leg)}")
    return faults
