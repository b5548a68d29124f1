"""railscope capacity"""

from pathlib import Path
from typing import Annotated

import typer

from data_contracts.errors import UserError
from pipelines.options import HERE, WorkspaceOption


def command(
    case: Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file; also sought in the workspace.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    diagram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a line, draw simulated trains to this .svg or .png file.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Work out one capacity case: a line, junction, terminal, metro turn-back, light-rail line and more."""
    import json

    from assets.capacity.case_files import evaluate_file, read_case
    from assets.capacity.case_print import print_result

    places = (case, workspace / case, workspace / "capacity" / case)
    path = next((place for place in places if place.is_file()), case)
    result = evaluate_file(path)
    if diagram is not None:
        if result["kind"] != "line":
            raise UserError("only a line has a diagram", "Leave out --diagram.", file=path, place="kind")
        from assets.capacity.diagram import write_diagram

        write_diagram(read_case(path), diagram)
        result["diagram"] = str(diagram)
    if as_json:
        typer.echo(json.dumps(result, ensure_ascii=False, indent=2))
    else:
        print_result(result)
