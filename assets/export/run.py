"""One export, from the request to a finished file."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

from assets.export.excel import write_workbook
from assets.export.flat_files import write_csv, write_parquet
from assets.export.request import Request, Written, check_filters, target_file
from assets.export.selection import describe, select
from assets.export.standard_od import write_od
from assets.export.timetable import write_gtfs
from assets.framework.freshness import fresh_scenario_steps, known_months
from assets.framework.ordering import scenario_steps
from assets.storage.atomic import atomic_path
from assets.storage.warehouse import open_views
from assets.storage.workspace import Workspace
from data_contracts.errors import UserError


def export(
    workspace: Workspace, request: Request, progress: Callable[[str], None] = lambda message: None
) -> tuple[Path, Written]:
    """Write the file, whole or not at all."""
    with suppress(OSError):  # a reader may have no right to write
        workspace.prepare()
    check_filters(workspace, request)
    target, output_format = target_file(workspace, request), request.chosen_format
    try:
        with atomic_path(target) as draft:
            if output_format == "gtfs":
                written = write_gtfs(workspace, request, draft)
            elif output_format == "iot":
                written = write_od(workspace, request, draft)
            else:
                written = _write_rows(workspace, request, draft, progress)
    except PermissionError:
        cure = "Close it if Excel has it open, or name another place with --out."
        raise UserError("this file cannot be written", cure, file=target) from None
    return target, Written(written.summary, [*written.notes, *_cautions(workspace, request)])


def _write_rows(workspace: Workspace, request: Request, path: Path, progress: Callable[[str], None]) -> Written:
    with tempfile.TemporaryDirectory() as spill_dir, open_views(workspace.lake, Path(spill_dir)) as connection:
        try:
            rows = select(connection, request)
            if request.chosen_format == "xlsx":
                title = "query" if request.is_query else request.table
                return write_workbook(rows, path, title, _about(workspace, request), progress)
            return (write_csv if request.chosen_format == "csv" else write_parquet)(rows, path)
        except duckdb.Error as error:
            raise UserError(str(error).strip(), place="the query") from None


def _about(workspace: Workspace, request: Request) -> list[tuple[str, str]]:
    row, columns = describe(request.table) or (request.source, {})
    facts = {
        "Query" if request.is_query else "One row": row,
        "Scenario": request.scenario,
        "Month": request.month,
        "Date": request.day,
        "Synthetic": "These rows rest on made-up inputs." if workspace.settings.synthetic else None,
    }
    return [(label, str(text)) for label, text in (facts | columns).items() if text]


def _cautions(workspace: Workspace, request: Request) -> list[str]:
    notes = []
    if request.month and request.month not in (months := known_months(workspace)):
        notes.append(
            f"Nothing is loaded for {request.month}." + (f" The latest month is {months[-1]}." if months else "")
        )
    if request.scenario in workspace.scenario_names() and request.scenario:
        fresh = fresh_scenario_steps(workspace, request.scenario)
        writers = [s.name for s in scenario_steps() if any(output.table.name == request.table for output in s.outputs)]
        if any(name not in fresh for name in writers):
            notes.append(
                f"These rows are incomplete or out of date: run `railscope run --scenario {request.scenario}`."
            )
    return notes
