"""The `railscope` command. Each command imports what it needs when it runs, so that --help answers at once."""

from __future__ import annotations

import importlib
import io
import pkgutil
import sys

import typer

from data_contracts.errors import as_user_error
from pipelines import commands

_LISTED_FIRST = ("demo", "init", "run", "ui", "sql")


def application() -> typer.Typer:
    app = typer.Typer(
        help="Find where a railway's demand outruns its supply, and what to do about it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys(name for name in (*_LISTED_FIRST, *found) if name in found):
        app.command(name)(importlib.import_module(f"pipelines.commands.{name}").command)
    return app


def _use_utf8() -> None:
    # A pipe on Windows, or a C locale, would otherwise fail on Chinese names.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")


def main() -> None:
    _use_utf8()
    try:
        application()()
    except Exception as error:
        if (mistake := as_user_error(error)) is None:
            raise
        typer.echo(f"Error: {mistake}", err=True)
        sys.exit(1)
