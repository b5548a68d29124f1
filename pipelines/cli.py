"""The `railscope` command. Each command imports what it needs when it runs, so that --help answers at once."""

from __future__ import annotations

import errno
import importlib
import io
import pkgutil
import sys

import typer

from data_contracts.errors import UserError
from pipelines import commands

_LISTED_FIRST = ("demo", "init", "run", "ui", "sql")


def _application() -> typer.Typer:
    application = typer.Typer(
        help="Find where a railway's demand outruns its supply, and what to do about it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys(name for name in (*_LISTED_FIRST, *found) if name in found):
        application.command(name)(importlib.import_module(f"pipelines.commands.{name}").command)
    application.callback()(lambda: None)
    return application


def _use_utf8() -> None:
    # A pipe on Windows, or a C locale, would otherwise fail on Chinese names.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")


def _system_error(error: OSError) -> UserError:
    full = error.errno == errno.ENOSPC
    cure = "Free some space and run again." if full else "Check the path and its permissions."
    return UserError(error.strerror or str(error), cure, file=error.filename)


def main() -> None:
    _use_utf8()
    try:
        _application()()
    except (UserError, OSError) as error:
        typer.echo(f"Error: {error if isinstance(error, UserError) else _system_error(error)}", err=True)
        sys.exit(1)
