"""railscope init"""

from typing import Annotated, Literal

import typer

from pipelines.options import HERE, WorkspaceOption

_NEXT = {
    "tra": "Put TRA's timetables, station counts or tickets in inbox/",
    "gtfs": "Put GTFS feeds in inbox/timetables/ and demand in inbox/od/, inbox/station_counts/ or inbox/tickets/",
    "empty": "Fill in network/stations.csv and network/sections.csv, put your files in inbox/",
}


def command(
    network: Annotated[
        Literal["tra", "gtfs", "empty"],
        typer.Option(help="Taiwan Railway's network, one derived from the GTFS feeds in the inbox, or your own."),
    ] = "tra",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Make a new workspace."""
    from assets.storage.scaffold import create_workspace

    created = create_workspace(workspace, network)
    typer.echo(f"Made a workspace in {created.root}\n{_NEXT[network]}, then use `railscope run`.")
