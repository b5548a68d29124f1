"""What must hold in the network's tables, said in terms of the user's files."""

from __future__ import annotations

import polars as pl

from assets.network.files import refuse_empty_cells, row_error
from assets.network.references import Tables
from data_contracts.table import Table
from data_contracts.tables.network import SECTION_HISTORY, SECTIONS, STATION_ROUTES, STATION_TRACKS, STATIONS
from models.network.tracks import StationTracks

_ENDS = ("from_station_id", "to_station_id")


def key_of(table: Table) -> list[pl.Expr]:
    """A section is the same whichever way round it is written."""
    if table.key[:2] != _ENDS:
        return [pl.col(name) for name in table.key]
    ends = [pl.min_horizontal(_ENDS).alias("one_end"), pl.max_horizontal(_ENDS).alias("other_end")]
    return [*ends, *map(pl.col, table.key[2:])]


def without_repeats(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Identical rows count once. Rows that differ on one key are a mistake."""
    rows = rows.unique(table.schema.names(), keep="first", maintain_order=True)
    if table.key:
        keyed = rows.select("line_no", first=pl.col("line_no").first().over(key_of(table)))
        for line, first in keyed.filter(pl.col("line_no") != pl.col("first")).iter_rows():
            problem = f"this row has the same {' and '.join(table.key)} as line {first}"
            raise row_error(table, line, problem, "Keep one of the two.")
    return rows


def check_network(tables: Tables) -> None:
    for table, rows in tables.items():
        refuse_empty_cells(table, rows, [column.name for column in table.columns if not column.nullable])
        for rule in table.rules:
            for line in rows.filter(~pl.sql_expr(rule.predicate))["line_no"]:
                raise row_error(table, line, f"this row breaks `{rule.predicate}`", f"{rule.description}: mend it.")
    _check_places(tables)


def _check_places(tables: Tables) -> None:
    directed = {(a, b): km for a, b, km in tables[SECTIONS].select(*_ENDS, "km").iter_rows()}
    adjacent = {*directed, *(pair[::-1] for pair in directed)}
    cure = "Name the ends of a row in network/sections.csv."
    for line, a, b in tables[SECTION_HISTORY].select("line_no", *_ENDS).iter_rows():
        if (a, b) not in adjacent:
            raise row_error(SECTION_HISTORY, line, f"there is no section between {a} and {b}", cure)
    for line, station_id, *others in tables[STATION_ROUTES].select("line_no", "station_id", *_ENDS).iter_rows():
        for other in others:
            if other and (station_id, other) not in adjacent:
                raise row_error(STATION_ROUTES, line, f"{other} is not next to {station_id}", cure)
    for row in tables[STATION_TRACKS].iter_rows(named=True):
        tracks = StationTracks.from_row(row)
        if min(tracks.forward_tracks, tracks.backward_tracks) + tracks.shared_tracks == 0:
            problem = "trains of one direction have no track here"
            raise row_error(STATION_TRACKS, row["line_no"], problem, "Give it a track of its own, or a shared one.")
    former = (
        tables[STATIONS].drop_nulls("section_km").select("line_no", "section_from_id", "section_to_id", "section_km")
    )
    taken = set()
    for line, a, b, km in former.iter_rows():
        if not 0 < km < (directed.get((a, b)) or 0) or (a, b) in taken:
            problem = f"no section runs from {a} to {b} for over {km:g} km without another closed station"
            raise row_error(STATIONS, line, problem, f"{cure[:-1]}, in its order, or empty the three `section_` cells.")
        taken.add((a, b))
