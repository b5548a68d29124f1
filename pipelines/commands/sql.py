"""railscope sql"""

import sys
from typing import Annotated, Literal

import typer

from pipelines.options import HERE, WorkspaceOption


def command(
    query: Annotated[str, typer.Argument(help="One SELECT, DESCRIBE, SUMMARIZE or SHOW statement.")],
    output_format: Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print.")] = "table",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the warehouse, read-only."""
    from assets.storage.query import print_query
    from assets.storage.workspace import Workspace

    print_query(Workspace.open(workspace), query, output_format, sys.stdout)
