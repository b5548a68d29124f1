"""railscope export"""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.options import HERE, WorkspaceOption

Format = Literal["csv", "parquet", "xlsx", "excel", "iot", "gtfs"]


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="TABLE", help="A table, a view, a SELECT, or the timetable `published`, `planned` or `resolved`."
        ),
    ],
    output_format: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help="`iot` is the IOT standard OD file. Default: by the file's name, else CSV, or GTFS for a timetable.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: in the workspace's exports/.")
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Only this month.")] = None,
    day: Annotated[
        datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Only this day.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Only this scenario.")] = None,
    agency: Annotated[str | None, typer.Option(metavar="NAME", help="GTFS: the operator.")] = None,
    agency_url: Annotated[str | None, typer.Option(metavar="URL", help="GTFS: its web address.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="GTFS: its time zone.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write a table as CSV, Parquet or Excel, OD as an IOT file, or a timetable as GTFS."""
    from assets.export.request import Request
    from assets.export.run import export
    from assets.storage.workspace import Workspace
    from pipelines.terminal import err

    request = Request(
        source, output_format, out, month, day.date() if day else None, scenario, agency, agency_url, timezone
    )
    with err.status("Exporting") as status:
        path, written = export(Workspace.open(workspace), request, status.update)
    typer.echo(f"Wrote {written.summary} to {path}")
    for note in written.notes:
        typer.echo(f"Note: {note}", err=True)
