"""railscope fetch"""

import typer

from pipelines.options import HERE, WorkspaceOption


def command(workspace: WorkspaceOption = HERE) -> None:
    """Download TRA's coming timetables and this year's station counts into the inbox."""
    from assets.fetch.download import fetch_open_data
    from assets.storage.workspace import Workspace
    from data_contracts.errors import UserError

    report = fetch_open_data(Workspace.open(workspace), lambda message: typer.echo(message, err=True))
    typer.echo(f"Files saved: {len(report.saved)}. Unchanged: {len(report.unchanged)}.")
    if report.failures:
        raise UserError(f"not everything could be fetched: {'; '.join(report.failures)}", "Try again later.")
    if report.saved:
        typer.echo("Use `railscope run` to load them.")
