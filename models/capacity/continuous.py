"""Every range of a railway by the continuous-section simulation."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from data_contracts.tables.capacity import RANGE_CAPACITY
from models.capacity.checker import path_faults
from models.capacity.limits import DirectedRange
from models.capacity.line import trains_per_hour
from models.capacity.ranges import Railway
from models.capacity.sections import range_row
from models.capacity.simulation import simulate


def range_capacity(railway: Railway, ranges: Sequence[DirectedRange]) -> tuple[pl.DataFrame, list[str]]:
    """Rows of `range_capacity`, and the faults that the checker finds. `ranges` has each range's two ways in turn."""
    settings = railway.settings
    rows, faults = [], []
    for there, back in zip(ranges[::2], ranges[1::2], strict=True):
        simulated_tph = [0.0, 0.0]
        own_tracks = there.section.own_tracks, back.section.own_tracks
        for is_single, tracks in ((False, own_tracks), (True, (there.section.shared_tracks,) * 2)):
            if any(tracks):
                paths = simulate(there.line, back.line, is_single, settings.simulated_trains, seed=1)
                faults += path_faults(there.line, back.line, *paths, is_single)
                for way in (0, 1):
                    simulated_tph[way] += tracks[way] * trains_per_hour(paths[way].mean_headway_s, settings.margin)
        for directed, tph in zip((there, back), simulated_tph, strict=True):
            rows.append(range_row(railway, directed, tph * directed.available_share))
    return pl.DataFrame(rows, schema=RANGE_CAPACITY.schema).sort("range_id"), faults
