"""A made-up month of gen-4 tickets on a real timetable, with the totals that a correct load must give."""

from __future__ import annotations

from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import polars as pl

from assets.storage.lake import Lake
from data_contracts.tables.timetable import TIMETABLE_STOPS, TRAINS

IC_TRANSACTION = "IC"
_RESERVED_SHARE = 0.2
_IC_SHARE = 0.7
_LONGEST_WALK_S = 300
_REFUNDED, _REPEATED, _BAD = 0.02, 0.01, 0.001


def write_month(path: Path, lake: Lake, month: str, rows: int, seed: int = 1) -> int:
    """Write so many rows, and return how many trips they hold."""
    random = np.random.default_rng(seed)
    days = lake.read(TRAINS, month)["service_date"].unique().sort().to_list()
    trips = 0
    with path.open("wb") as file:
        for number, day in enumerate(days):
            of_day = rows * (number + 1) // len(days) - rows * number // len(days)
            refunded, repeated, bad = (int(of_day * share) for share in (_REFUNDED, _REPEATED, _BAD))
            # An extract ends with its month, so it has no exit after the last midnight.
            last_arrival_s = (len(days) - number) * 86_400 - _LONGEST_WALK_S
            sold = _tickets(_rides(lake, day, of_day - refunded - repeated, last_arrival_s, random), day, random)
            refund_time = pl.col("EXEC_TIME") + pl.duration(hours=1)
            records = pl.concat(
                [
                    sold[:bad].with_columns(ORI_STA_CODE=pl.lit("8888")),
                    sold[bad:],
                    sold[bad : bad + refunded].with_columns(EXEC_TIME=refund_time, CHG_OR_CANCEL_DATE=refund_time),
                    sold.tail(repeated),
                ]
            )
            shuffled = records.sample(fraction=1, shuffle=True, seed=seed)
            shuffled.write_csv(file, include_header=number == 0, datetime_format="%Y-%m-%d %H:%M:%S")
            trips += int(sold[bad + refunded :]["TKT_CNT"].sum())
    return trips


def _rides(lake: Lake, day: date, count: int, last_arrival_s: int, random: np.random.Generator) -> pl.DataFrame:
    """Rides that begin that day, likelier between busy stations and, on local trains, over a few stops."""
    trains = lake.read_days(TRAINS, [day]).select("train_no", "is_reserved")
    stops = lake.read_days(TIMETABLE_STOPS, [day]).filter("is_stop").join(trains, on="train_no")
    stops = stops.with_columns(size=(pl.len().over("station_id") / 100) ** 3)
    rides = stops.join(stops, on="train_no", suffix="_off").filter(
        pl.col("stop_seq") < pl.col("stop_seq_off"),
        pl.col("station_id") != pl.col("station_id_off"),
        pl.col("departure_s").is_between(0, 86_399),
        pl.col("arrival_s_off") <= last_arrival_s,
    )
    rides = rides.sort("train_no", "stop_seq", "stop_seq_off")
    minutes = (pl.col("arrival_s_off") - pl.col("departure_s")) / 60
    weight = pl.col("size") * pl.col("size_off") * (-minutes / pl.when("is_reserved").then(180).otherwise(25)).exp()
    share = pl.when("is_reserved").then(_RESERVED_SHARE).otherwise(1 - _RESERVED_SHARE)
    chances = rides.select(share * weight / weight.sum().over("is_reserved")).to_series().to_numpy()
    return rides[random.choice(rides.height, count, p=chances / chances.sum())]


def _tickets(rides: pl.DataFrame, day: date, random: np.random.Generator) -> pl.DataFrame:
    def at(seconds: pl.Expr) -> pl.Expr:
        return pl.lit(datetime.combine(day, time())) + pl.duration(seconds=seconds)

    def draw(low: int, high: int) -> pl.Expr:
        return pl.lit(pl.Series(random.integers(low, high, rides.height)))

    is_reserved, departure, arrival = pl.col("is_reserved"), pl.col("departure_s"), pl.col("arrival_s_off")
    is_ic = ~is_reserved & (draw(0, 1000) < 1000 * _IC_SHARE / (1 - _RESERVED_SHARE))
    exit_time = at(arrival + draw(40, _LONGEST_WALK_S))
    sale = pl.when(is_ic).then(exit_time).when(is_reserved).then(at(departure - draw(600, 14 * 86_400)))
    sale = sale.otherwise(at(departure - draw(60, 600)))
    serial = pl.int_range(pl.len()).cast(pl.String).str.zfill(7)
    km = (arrival - departure) // 60
    return rides.select(
        EXEC_TIME=sale,
        TKT_NO=f"N{day:%y%m%d}" + serial,
        PK_SSP_TKT_SEAT=pl.when(is_reserved).then(f"{day:%j}" + serial),
        ORI_STA_CODE="station_id",
        DST_STA_CODE="station_id_off",
        IS_CHG=pl.lit("N"),
        CHG_REAL_ORI_STA_CODE=pl.lit(None, pl.String),
        CHG_REAL_DST_STA_CODE=pl.lit(None, pl.String),
        TRN_NO=pl.when(is_reserved).then("train_no"),
        TRN_KIND_CODE=pl.when(is_reserved).then(pl.lit("1108")).otherwise(pl.lit("1131")),
        TRN_DATE=pl.when(is_reserved).then(at(pl.lit(0))).otherwise(sale),
        TRN_ORI_STA_DEP_TIME=pl.when(is_reserved).then(at(departure)),
        TRN_DST_STA_ARR_TIME=pl.when(is_reserved).then(at(arrival)),
        START_STA_DEP_DATE=pl.when(is_reserved).then(at(pl.lit(0))),
        TKT_CNT=pl.when(~is_ic & (draw(0, 10) == 0)).then(2).otherwise(1),
        IS_SEAT=pl.when(is_reserved).then(pl.lit("Y")).otherwise(pl.lit("N")),
        TKT_PRICE=15 + 2 * km,
        TRN_MILE=km,
        ORDER_CREATE_DATE=sale,
        CHG_OR_CANCEL_DATE=pl.lit(None, pl.Datetime("us")),
        TKT_STATUS_CODE=pl.lit("1"),
        TXN_TYPE=pl.when(is_ic).then(pl.lit(IC_TRANSACTION)).otherwise(pl.lit("S")),
        TKT_PKG_CODE=pl.lit("0"),
        CUST_ID_HASH=pl.when(is_reserved).then(draw(10**17, 10**18)),
        MBR_ID=pl.when(is_reserved & (draw(0, 3) == 0)).then(draw(10**7, 10**8)),
        TKT_SELLER=pl.when(~is_ic).then(draw(10**5, 10**6)),
    )
