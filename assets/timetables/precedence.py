"""Which timetable counts on a day for which there are several.

A public timetable replaces the whole day of a lesser one of the same railway. An operating timetable, which may cover
one line or only the freight trains, replaces just the trains that it names.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache, partial

import polars as pl

from assets.storage.lake import Lake
from assets.timetables.staging import Staged, read_frame
from data_contracts.tables.timetable import TIMETABLE_FORMATS


def in_force(sources: Sequence[Staged]) -> dict[date, list[Staged]]:
    """Each day's sources, from the least trusted to the most."""
    are_rivals = cache(_are_rivals)
    offered: dict[date, list[Staged]] = defaultdict(list)
    for source in sources:
        for day in {day for service in source.services.values() for day in service.days}:
            offered[day].append(source)
    by_day = {}
    for day in sorted(offered):
        kept: list[Staged] = []
        for source in sorted(offered[day], key=partial(_rank, day)):
            kept = [*(other for other in kept if not are_rivals(source, other)), source]
        by_day[day] = kept
    return by_day


def _rank(day: date, source: Staged) -> tuple[int, str, bool, str]:
    is_early = source.format == "gtfs" and str(day) < source.issued
    # What `railscope fetch` saves, or a user drops in as a correction, lies outside the archives.
    is_loose = ".zip/" not in source.path.lower()
    return TIMETABLE_FORMATS.index(source.format), "" if is_early else source.issued, is_loose, source.path


def _are_rivals(a: Staged, b: Staged) -> bool:
    if "operating" in (a.format, b.format):
        return False
    if "gtfs" not in (a.format, b.format):
        return True
    if a.operators and b.operators and not set(a.operators) & set(b.operators):
        return False
    return 2 * len(set(a.stations) & set(b.stations)) > min(len(a.stations), len(b.stations))


def replaced_rows(lake: Lake, source: Staged, days: dict[date, list[Staged]]) -> int:
    """The source's usable rows that count on none of their days."""
    replaced = 0
    for name, service in source.services.items():
        above = [days[day][days[day].index(source) + 1 :] for day in service.days if source in days[day]]
        overlays = [[other for other in others if other.format == "operating"] for others in above]
        if not above:
            replaced += service.rows
        elif all(overlays):
            own_days = [day for day in service.days if source in days[day]]
            named = [_train_nos(lake, others, day) for day, others in zip(own_days, overlays, strict=True)]
            runs = read_frame(lake, source.key, "runs").filter(service=name)
            gone = runs.filter(pl.col("train_no").is_in(list(set.intersection(*named))))
            replaced += read_frame(lake, source.key, "calls").join(gone, on="run", how="semi").height
    return replaced


def _train_nos(lake: Lake, operating: Sequence[Staged], day: date) -> set[str]:
    runs = (read_frame(lake, source.key, "runs").filter(service=str(day)) for source in operating)
    return {train_no for own in runs for train_no in own["train_no"]}
