"""The step that reads inbox/timetables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import polars as pl

from assets.framework import Context, StepResult, Text
from assets.framework.stamps import digest
from assets.inbox import Account
from assets.storage.lake import Lake, month_of
from assets.timetables.precedence import in_force, replaced_rows
from assets.timetables.sources import Source, find_sources, table_name
from assets.timetables.staging import Staged, Stager, drop_staged_except, read_frame, staged_files
from data_contracts.errors import UserError
from data_contracts.tables.timetable import TIMETABLE_SOURCES


def read_timetables(context: Context) -> StepResult:
    account, stager, lake = Account(), Stager(context), context.lake
    sources = []
    for source in find_sources(context.workspace):
        try:
            sources.append(stager.stage(source))
        except UserError as error:
            _refuse(account, source, error)
    days = in_force(sources)
    for staged in sources:
        _enter(account, lake, staged, replaced_rows(lake, staged, days))
    drop_staged_except(lake, {staged.key for staged in sources})
    on_request = _months_on_request(days, context.settings.timetables.gtfs_months)
    rows = [
        (day, staged.path, staged.format, precedence, staged.key)
        for day, of_day in days.items()
        for precedence, staged in enumerate(of_day)
    ]
    return StepResult(
        {TIMETABLE_SOURCES: pl.DataFrame(rows, schema=TIMETABLE_SOURCES.schema, orient="row"), **account.tables()},
        warnings=account.warnings,
        months=_month_digests(sources, days),
        optional_months=on_request,
        findings=[_how_to_request(on_request)] if on_request else [],
        metadata={"timetables": len(sources), "read in this run": stager.files_read, "days": len(days)},
        files=[path for staged in sources for path in staged_files(lake, staged.key)],
    )


def _refuse(account: Account, source: Source, error: UserError) -> None:
    """A feed is refused once, under its stop_times.txt."""
    main, *others = sorted(source.files, key=lambda file: table_name(file) != "stop_times")
    kind = "gtfs" if source.is_gtfs else "timetable"
    account.add(main.source_file, kind).refuse(error)
    for file in others:
        account.add(file.source_file, kind).ignore("its feed could not be read")


def _enter(account: Account, lake: Lake, staged: Staged, replaced: int) -> None:
    kind = "gtfs" if staged.format == "gtfs" else f"{staged.format}_timetable"
    entry = account.add(staged.calls_file, kind)
    if staged.rejected:
        entry.screen(read_frame(lake, staged.key, "rejects"), {})
    entry.accept(staged.accepted + staged.repeated)
    entry.supersede(staged.repeated + replaced)
    days = [day for service in staged.services.values() for day in service.days]
    if days:
        entry.covers(min(days), max(days))
    for side in staged.side_files:
        entry = account.add(side.source_file, kind)
        if not side.is_needed:
            entry.ignore("not needed for the timetable")
        entry.accept(side.accepted + side.superseded)
        entry.supersede(side.superseded)
        for line, reason in side.rejects:
            entry.reject(line, reason)


def _month_digests(sources: Sequence[Staged], days: dict[date, list[Staged]]) -> dict[str, str]:
    contents = defaultdict(list)
    for staged in sources:
        for service in staged.services.values():
            for day in service.days:
                if staged in days[day]:
                    about = (days[day].index(staged), staged.path, staged.format, staged.faulty)
                    contents[month_of(day)].append((str(day), *about, service.digest))
    return {month: digest(sorted(content)) for month, content in sorted(contents.items())}


def _months_on_request(days: dict[date, list[Staged]], first_months: int) -> list[str]:
    """The months that only GTFS feeds cover, after the first ones in which each feed is in force."""
    wanted = set()
    months_of: dict[Staged, dict[str, None]] = defaultdict(dict)
    for day, sources in days.items():
        for staged in sources:
            if staged.format != "gtfs":
                wanted.add(month_of(day))
            elif str(day) >= staged.issued:
                months_of[staged][month_of(day)] = None
    wanted.update(month for months in months_of.values() for month in list(months)[:first_months])
    return sorted(set(map(month_of, days)) - wanted)


def _how_to_request(months: Sequence[str]) -> Text:
    span = months[0] if len(months) == 1 else f"{months[0]} – {months[-1]}"
    return Text(
        f"GTFS calendars cover further months ({span}). One is built when it has demand data, "
        "or when `--month` or a scenario names it.",
        f"GTFS 行事曆另涵蓋其他月份（{span}）；該月有需求資料，或由 --month 或情境指定時才會建置。",
    )
