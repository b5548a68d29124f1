"""Timetables: read once for the whole inbox, then built month by month."""

from assets.framework import Output, Step
from assets.inbox import inbox_digests, ledger_outputs
from assets.timetables.month import build_month
from assets.timetables.reading import read_timetables
from assets.timetables.sources import FOLDER
from data_contracts.table import Scope
from data_contracts.tables.timetable import TIMETABLE_SOURCES, TIMETABLE_STOPS, TRAINS

STEPS = (
    Step(
        "timetable_files",
        "Reads the new and changed files in inbox/timetables, and decides which is in force on each day.",
        Scope.WORKSPACE,
        "timetables",
        read_timetables,
        outputs=(Output(TIMETABLE_SOURCES), *ledger_outputs("timetables")),
        needs=("network",),
        settings=("ingest", "timetables"),
        inputs=lambda context: inbox_digests(context.workspace, FOLDER),
    ),
    Step(
        "timetables",
        "Gives each train its type and seats, restores the stations that it passes, and estimates when it does.",
        Scope.MONTH,
        "timetables",
        build_month,
        outputs=(Output(TRAINS), Output(TIMETABLE_STOPS)),
        checks={
            "few_rejects": "No timetable or seats file of the month has too many rejected rows.",
            "paths_are_whole": "Every train runs from station to adjacent station, forward in time.",
        },
        needs=("network", "timetable_files", "seat_files"),
        settings=("network", "ingest", "rules"),
        inputs=lambda context: context.settings.timetables.fit_passing_times,
    ),
)
