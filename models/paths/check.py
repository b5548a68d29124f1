"""Whether restored paths are ones that a train can run."""

from __future__ import annotations

import polars as pl

from models.network import Network
from models.timetable import hops


def path_faults(stops: pl.DataFrame, network: Network, limit: int = 10) -> list[str]:
    """Some of the runs between consecutive rows that are on no section, or end before they begin."""
    ends = ("from_station_id", "to_station_id")
    sections = network.sections.select(ends)
    both_ways = pl.concat([sections, sections.select(from_station_id=ends[1], to_station_id=ends[0])])
    runs = hops(stops)
    faulty = {
        "is on no section": runs.join(both_ways, on=ends, how="anti"),
        "ends before it begins": runs.filter(pl.col("exit_s") < pl.col("entry_s")),
    }
    return [
        f"the run of train {train_no} on {day} from {start} to {end} {fault}"
        for fault, rows in faulty.items()
        for day, train_no, start, end in rows.select("service_date", "train_no", *ends).head(limit).iter_rows()
    ]
