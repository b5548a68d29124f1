"""The `trips` step: stage every ticket and OD file, settle repeats, and tell which months changed."""

from __future__ import annotations

import shutil
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from assets.framework import Context, StepResult
from assets.framework.stamps import digest
from assets.inbox import Account, InboxFile, list_files, too_many_rejects
from assets.storage.lake import month_of
from assets.trips.catalogue import Catalogue, Holding, Quality
from assets.trips.records import Vocabulary, checksum
from assets.trips.settlement import Settlement, Settler, settlements_dir, superseded_lines_path
from assets.trips.sources import FOLDERS, idle_settings, kind_of
from assets.trips.staging import UNDATED, StagedFile, files_dir, stage, summary_path
from assets.trips.timetable import journey_times
from data_contracts.tables.ingest import INGEST_LEDGER, REJECTED_ROWS
from models.departures.journeys import JourneyTimes, of_pairs
from models.departures.trips import LONGEST_RUN_DAYS, Timing

_DAY = timedelta(days=1)


def build_trips(context: Context) -> StepResult:
    files = [file for folder in FOLDERS for file in list_files(context.workspace, folder)]
    account = Account()
    staged = _stage_all(files, account, context)
    settlements = Settler(context, list(staged.values())).settle_all()
    catalogue = Catalogue()
    for source_file, file in staged.items():
        _enter(source_file, file, settlements, catalogue, context)
        account[source_file].supersede(sum(settlements[day[:7]].loss(file, day).rows for day in file.days))
    months = _month_digests(catalogue, context)
    saved = catalogue.save(context)
    _keep_only(files_dir(context), {file.name for file in staged.values()})
    _keep_only(settlements_dir(context), {settlement.name for settlement in settlements.values()})
    warnings = [*account.warnings, *idle_settings(files, context.settings.ingest)]
    ledger = account.tables()[INGEST_LEDGER]
    return StepResult(
        {INGEST_LEDGER: ledger, REJECTED_ROWS: _rejected_rows(staged, context)},
        warnings=warnings,
        months=months,
        metadata={"files": len(files), **{name: int(ledger[name].sum()) for name in ledger.columns[1:5]}},
        files=[saved, *(summary_path(context, file.name) for file in staged.values())],
    )


def _stage_all(files: list[InboxFile], account: Account, context: Context) -> dict[str, StagedFile]:
    """By path, leaving out the unreadable. Of identical files only the last counts."""
    vocabulary = Vocabulary(context.loaded_network)
    last_copies: dict[str, tuple[str, StagedFile]] = {}
    for file in files:
        with account.reading(file, "tickets") as entry:
            kind = kind_of(file)
            entry.kind = kind.name
            staged = stage(file, kind, vocabulary, context)
            entry.accept(staged.records)
            entry.reject_elsewhere(
                staged.rejected, staged.example, excused=staged.rejected - sum(staged.faulty.values())
            )
            if staged.days:
                entry.covers(date.fromisoformat(min(staged.days)), date.fromisoformat(max(staged.days)))
            if staged.name in last_copies:
                account[last_copies.pop(staged.name)[0]].supersede_all()
            last_copies[staged.name] = (file.source_file, staged)
    return dict(last_copies.values())


def _enter(
    source_file: str, file: StagedFile, settlements: dict[str, Settlement], catalogue: Catalogue, context: Context
) -> None:
    root, read = context.lake.private_dir("trips"), Counter[str]()
    for day, staged in sorted(file.days.items()):
        settlement = settlements[day[:7]]
        loss, lines = settlement.loss(file, day), superseded_lines_path(context, settlement.name, file.name, day)
        read[day[:7]] += staged.rows
        if staged.persons > loss.persons:
            holding = Holding(
                file.kind,
                [f"{files_dir(context).name}/{file.name}/{part}" for part in staged.parts],
                lines.relative_to(root).as_posix() if loss.rows else None,
                staged.persons - loss.persons,
                (staged.checksum - loss.checksum) % 2**64,
            )
            catalogue.days.setdefault(day, []).append(holding)
    faulty = Counter(file.faulty)
    undated = faulty.pop(UNDATED, 0)
    read += faulty
    for month in read:
        # Rows without a date count against the file's months in proportion.
        share = round(undated * read[month] / read.total())
        catalogue.quality.setdefault(month, []).append(Quality(source_file, read[month] + share, faulty[month] + share))


def _month_digests(catalogue: Catalogue, context: Context) -> dict[str, str]:
    """A digest of the trips that count, so that a repeated extract rebuilds nothing. Notes the borrowed days too."""
    contents: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for day, holdings in catalogue.days.items():
        for holding in holdings:
            contents[day[:7]][f"{day} {holding.kind}"] += holding.checksum
    for month, files in catalogue.quality.items():
        read, faulty = sum(file.read for file in files), sum(file.faulty for file in files)
        if too_many_rejects(read, faulty, context.settings.ingest):
            contents[month]["too many rejects"] = faulty
    months, journeys = set(contents), journey_times(context)
    for day in sorted(catalogue.days):
        for month, trips, may_start_there in _crossings(date.fromisoformat(day), catalogue, journeys, context):
            catalogue.borrowed_days.setdefault(month, []).append(day)
            contents[month][day] = checksum(trips)
            months |= {month} if may_start_there else set()
    digests = {month: digest({key: value % 2**64 for key, value in contents[month].items()}) for month in contents}
    catalogue.lent.update({month: digests[month] for month in digests.keys() - months})
    return {month: digests[month] for month in sorted(months)}


def _crossings(
    day: date, catalogue: Catalogue, journeys: JourneyTimes, context: Context
) -> Iterator[tuple[str, pl.DataFrame, bool]]:
    """The day's trips that may belong to a neighbouring month, and whether they alone make that a month with data."""
    before, after = month_of(day - LONGEST_RUN_DAYS * _DAY), month_of(day + LONGEST_RUN_DAYS * _DAY)
    if before == after:
        return
    trips, names_train = catalogue.trips_on(day, context), pl.col("train").is_not_null()
    if after != month_of(day):
        if (onward := trips.filter(names_train, timing=Timing.SERVICE_DAY.value)).height:
            yield after, onward, True
        return
    exits = trips.filter(pl.col("timing").is_in([Timing.EXIT, Timing.EXIT_HOUR]), pl.lit(day.day == 1))
    exits = exits.filter(exits["second"].to_numpy() < of_pairs(journeys.longest_s, exits))
    on_earlier_trains = trips.filter(names_train, pl.col("service_lag").fill_null(LONGEST_RUN_DAYS) >= day.day)
    if exits.height or on_earlier_trains.height:
        # A trip can be matched to a train of the month before only if that has a timetable, which makes it a month.
        is_overnight = exits["second"].to_numpy() < of_pairs(journeys.overnight_s, exits)
        yield before, pl.concat([exits, on_earlier_trains]), bool(is_overnight.any())


def _rejected_rows(staged: dict[str, StagedFile], context: Context) -> Path | pl.DataFrame:
    """Streamed, since a file in the wrong folder can have millions."""
    scans = [
        pl.scan_parquet([files_dir(context) / file.name / part for part in file.reject_parts], glob=False).select(
            pl.lit(source_file).alias("source_file"), "line", "reason"
        )
        for source_file, file in sorted(staged.items())
        if file.reject_parts
    ]
    if not scans:
        return REJECTED_ROWS.empty()
    path = context.scratch / "rejected_rows.parquet"
    pl.concat(scans).sink_parquet(path)
    return path


def _keep_only(folder: Path, names: Collection[str]) -> None:
    for path in folder.glob("*"):
        if path.name not in names:
            shutil.rmtree(path, ignore_errors=True)
