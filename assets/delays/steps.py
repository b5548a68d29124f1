"""Delays: read the live boards, fit each month's disturbances, and simulate scenarios with them."""

from assets.delays.boards import FOLDER, READING_STEP, build_readings, read_board_files
from assets.framework import Output, Step
from assets.inbox import inbox_digests, ledger_outputs
from data_contracts.table import Scope
from data_contracts.tables.delays import (
    DELAY_READINGS,
)

STEPS = (
    Step(
        READING_STEP,
        "Reads the new and changed live boards in inbox/delays, and keeps the last word on each train at each station.",
        Scope.WORKSPACE,
        "delays",
        read_board_files,
        outputs=ledger_outputs(FOLDER),
        needs=("network",),
        settings=("ingest",),
        inputs=lambda context: inbox_digests(context.workspace, FOLDER),
    ),
    Step(
        "delay_readings",
        "Publishes the month's real delays.",
        Scope.MONTH,
        "delays",
        build_readings,
        outputs=(Output(DELAY_READINGS),),
        checks={"few_rejects": "The month's live boards do not have too many rejected rows."},
        needs=(READING_STEP,),
    ),
)
