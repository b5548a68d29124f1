"""A new workspace."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import polars as pl

import data_contracts
from assets.storage.atomic import write_text
from assets.storage.workspace import SETTINGS_FILE, Workspace
from data_contracts.errors import UserError
from data_contracts.settings.rules import Rules
from data_contracts.settings.workspace import NetworkKind
from data_contracts.tables.network import NETWORK_TABLES
from models.network import Network

BUNDLED_NETWORK = Path(data_contracts.__file__).parent / "tra"
_EXAMPLES = Path(__file__).parents[1] / "examples"
_INBOX_FOLDERS = ("timetables", "tickets/generic", "od", "station_counts", "seats", "calendar", "delays")
_TRA_TICKET_KINDS = (
    "gen3_window",
    "gen3_vending",
    "gen3_pass",
    "gen3_ic",
    "gen3_excess",
    "gen4",
    "motc_ic",
    "motc_paper",
)


@cache
def bundled_network() -> Network:
    """TRA's network, as a new workspace gets it."""
    contents = {table: (BUNDLED_NETWORK / f"{table.name}.csv").read_bytes() for table in NETWORK_TABLES}
    frames = {table.name: pl.read_csv(content, schema=table.schema) for table, content in contents.items()}
    return Network(**frames, rules=Rules())


def create_workspace(folder: Path, network: NetworkKind = "tra", *, synthetic: bool = False) -> Workspace:
    """Make `folder` a workspace. Files that are already in it stay as they are."""
    if (folder / SETTINGS_FILE).exists():
        cure = "Use `railscope run` here, or name a new folder with -w."
        raise UserError("this folder is a workspace already", cure, file=folder)
    ticket_kinds = _TRA_TICKET_KINDS if network == "tra" else ()
    for name in (*_INBOX_FOLDERS, *(f"tickets/{kind}" for kind in ticket_kinds)):
        (folder / "inbox" / name).mkdir(parents=True, exist_ok=True)
    for name in ("network", "scenarios", "capacity", "reports"):
        (folder / name).mkdir(exist_ok=True)
    for table in NETWORK_TABLES:
        file = folder / "network" / f"{table.name}.csv"
        if not file.exists():
            header = ",".join(column.name for column in table.columns) + "\n"
            content = (BUNDLED_NETWORK / file.name).read_text(encoding="utf-8") if network == "tra" else header
            # Without a byte-order mark, Excel garbles Chinese.
            write_text(file, "\ufeff" + content)
    for example in _EXAMPLES.glob("*.toml") if network == "tra" else ():
        if not (file := folder / "scenarios" / example.name).exists():
            write_text(file, example.read_text(encoding="utf-8"))
    write_text(folder / SETTINGS_FILE, _settings_text(network, synthetic))
    workspace = Workspace.open(folder)
    workspace.prepare()
    return workspace


def _settings_text(network: NetworkKind, synthetic: bool) -> str:
    lines = ["# Every key has a default: see docs/settings.md.", f'network = "{network}"']
    if synthetic:
        lines.append("synthetic = true  # the inputs are made up")
    return "\n".join(lines) + "\n"
