"""Timetables as a GTFS feed."""

from __future__ import annotations

import zipfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from models.drawing.positions import coordinates
from models.network import Network
from models.timetable import DAY_S

_RAIL = 2
_RUN = ("service_date", "train_no")


@dataclass(frozen=True)
class Agency:
    name: str
    url: str
    timezone: str


def gtfs_tables(
    network: Network, trains: pl.DataFrame, stops: pl.DataFrame, agency: Agency, version: str, language: str
) -> dict[str, pl.DataFrame]:
    """The feed's files, for passenger trains of any number of days."""
    trips, calls = _trips(trains, _from_midnight(stops.sort(*_RUN, "stop_seq")))
    days = trips.select("service_id", date="dates").unique("service_id", maintain_order=True).explode("date")
    days = days.with_columns(pl.col("date").dt.strftime("%Y%m%d"), exception_type=1)
    passes = (~pl.col("is_stop")).cast(pl.Int8)
    return {
        "agency": pl.DataFrame(
            {"agency_id": "1", "agency_name": agency.name, "agency_url": agency.url, "agency_timezone": agency.timezone}
        ),
        "stops": _stops(network, calls["station_id"].unique().sort().to_list()),
        "routes": _routes(network, trips["train_type"].unique().sort().to_frame()),
        "trips": trips.select(
            route_id="train_type", service_id="service_id", trip_id="trip_id", trip_short_name="train_no"
        ),
        "stop_times": calls.select(
            "trip_id",
            arrival_time=_clock("arrival_s"),
            departure_time=_clock("departure_s"),
            stop_id="station_id",
            stop_sequence="stop_seq",
            pickup_type=passes,
            drop_off_type=passes,
            timepoint=(~pl.col("is_estimated")).cast(pl.Int8),
        ),
        "calendar_dates": days,
        "feed_info": pl.DataFrame(
            {
                "feed_publisher_name": agency.name,
                "feed_publisher_url": agency.url,
                "feed_lang": language,
                "feed_start_date": days["date"].min(),
                "feed_end_date": days["date"].max(),
                "feed_version": version,
            }
        ),
    }


def write_feed(tables: dict[str, pl.DataFrame], path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as feed:
        for name, rows in tables.items():
            feed.writestr(f"{name}.txt", rows.write_csv())


def _from_midnight(stops: pl.DataFrame) -> pl.DataFrame:
    """GTFS has no negative times: a train that is under way before midnight runs on the day before, past 24:00."""
    days_back = -(pl.col("arrival_s").min().over(_RUN) // DAY_S).clip(upper_bound=0)
    return stops.with_columns(
        pl.col("arrival_s", "departure_s") + days_back * DAY_S,
        feed_date=pl.col("service_date") - pl.duration(days=days_back),
    )


def _trips(trains: pl.DataFrame, stops: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One trip for all the days on which a train runs alike, and each trip's calls."""
    call = pl.concat_str("station_id", "arrival_s", "departure_s", "is_stop", "is_estimated", separator=",")
    runs = stops.group_by(_RUN, maintain_order=True).agg(pl.col("feed_date").first(), pattern=call.str.join(";"))
    runs = runs.join(trains.select(*_RUN, "train_type"), on=_RUN, maintain_order="left")
    trips = runs.group_by("train_no", "train_type", "pattern", maintain_order=True).agg(
        pl.col("service_date").first(), dates="feed_date"
    )
    trips = trips.sort("train_no", "service_date").with_columns(
        service_id=pl.col("dates").cast(pl.List(pl.String)).list.join(",").rank("dense"),
        trip_id=pl.when(pl.col("train_no").is_unique())
        .then("train_no")
        .otherwise(pl.format("{}@{}", "train_no", pl.col("service_date").dt.strftime("%Y%m%d"))),
    )
    return trips, trips.select(*_RUN, "trip_id").join(stops, on=_RUN, maintain_order="left_right")


def _clock(column: str) -> pl.Expr:
    seconds = pl.col(column)
    parts = (seconds // 3600, seconds // 60 % 60, seconds % 60)
    return pl.concat_str([part.cast(pl.String).str.zfill(2) for part in parts], separator=":")


def _stops(network: Network, station_ids: list[str]) -> pl.DataFrame:
    places = coordinates(network)
    rows = [(station, network.local_names[station], *places.get(station, (None, None))) for station in station_ids]
    schema = {"stop_id": pl.String, "stop_name": pl.String, "stop_lat": pl.Float64, "stop_lon": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(pl.col(pl.Float64).round(6))


def _routes(network: Network, used: pl.DataFrame) -> pl.DataFrame:
    return used.join(network.train_types, on="train_type", how="left", maintain_order="left").select(
        route_id="train_type",
        agency_id=pl.lit("1"),
        route_short_name=pl.lit(None, pl.String),
        route_long_name=pl.coalesce("name", "train_type"),
        route_type=_RAIL,
    )
