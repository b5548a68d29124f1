"""railscope compare"""

from typing import Annotated, Literal

import typer

from pipelines.options import HERE, WorkspaceOption

_PIPE_WIDTH = 150


def command(
    first: Annotated[str, typer.Argument(metavar="A", help="The scenario to measure against.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The scenario to appraise.")],
    output_format: Annotated[
        Literal["table", "csv", "json", "html"], typer.Option("--format", help="`html` writes a page to reports/.")
    ] = "table",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Set two scenarios side by side."""
    from assets.compare import output
    from assets.compare.comparison import compare
    from assets.report.wording import Wording
    from assets.storage.workspace import Workspace
    from pipelines.terminal import out

    opened = Workspace.open(workspace)
    comparison = compare(opened, first, second)
    if output_format == "json":
        typer.echo(output.as_json(comparison))
        return
    if output_format == "csv":
        typer.echo(output.as_csv(comparison), nl=False)
    elif output_format == "html":
        typer.echo(f"Wrote {output.write_html(opened, comparison)}")
    else:
        if not out.is_terminal:
            out.width = _PIPE_WIDTH
        output.print_table(comparison, Wording(opened.settings.language), out)
    for note in comparison.notes:
        typer.echo(note, err=output_format != "table")
