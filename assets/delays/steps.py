"""Delays: read the live boards, fit each month's disturbances, and simulate scenarios with them."""

from dataclasses import asdict

from assets.delays.boards import FOLDER, READING_STEP, build_readings, read_board_files
from assets.delays.fitting import build_fit, railway_of
from assets.delays.scenario import CHECKS, build_delays
from assets.framework import Output, Step
from assets.inbox import inbox_digests, ledger_outputs
from data_contracts.table import Scope
from data_contracts.tables.delays import (
    DELAY_FIT,
    DELAY_PARAMETERS,
    DELAY_READINGS,
    DELAY_SPREAD,
    PUNCTUALITY,
    PUNCTUALITY_SUMMARY,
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
        checks={"few_rejects": "No live board of the month has too many rejected rows."},
        needs=(READING_STEP,),
    ),
    Step(
        "delay_fit",
        "Fits the disturbances to the month's live boards, and compares real with simulated delay.",
        Scope.MONTH,
        "delays",
        build_fit,
        outputs=(Output(DELAY_PARAMETERS), Output(DELAY_FIT)),
        needs=("network", "timetables", "station_layouts", "delay_readings"),
        settings=("rules",),
        inputs=lambda context: context.settings.delays.model_dump(exclude={"days", "disturbance_factor"}),
    ),
    Step(
        "delays",
        "Runs the resolved timetable for many days under random disturbances, and measures its punctuality.",
        Scope.SCENARIO,
        "scenario",
        build_delays,
        outputs=(Output(PUNCTUALITY), Output(PUNCTUALITY_SUMMARY), Output(DELAY_SPREAD)),
        checks=CHECKS,
        needs=("network", "timetables", "station_layouts", "plan", "resolve"),
        consults=("scenario", "resolved_loads", "delay_fit"),
        settings=("delays",),
        inputs=lambda context: [asdict(railway_of(context)), context.settings.model_dump(include={"delays", "rules"})],
    ),
)
