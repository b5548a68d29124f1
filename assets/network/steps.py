"""Load the network's tables."""

import polars as pl

from assets.framework import Context, Output, Step, StepResult
from assets.framework.stamps import file_digest
from data_contracts.table import Scope
from data_contracts.tables.network import NETWORK_TABLES


def build_network(context: Context) -> StepResult:
    folder = context.workspace.network_dir
    return StepResult(
        {table: pl.read_csv(folder / f"{table.name}.csv", schema=table.schema, glob=False) for table in NETWORK_TABLES}
    )


STEPS = (
    Step(
        "network",
        "Reads stations, codes, sections, tracks, train types, fleet and crew from network/.",
        Scope.WORKSPACE,
        "network",
        build_network,
        outputs=tuple(Output(table) for table in NETWORK_TABLES),
        inputs=lambda context: {path.name: file_digest(path) for path in context.workspace.network_dir.glob("*.csv")},
    ),
)
