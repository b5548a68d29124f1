"""A report for each month and each scenario."""

import re

from assets.framework import MonthContext, ScenarioContext, Step, StepResult
from assets.report.ledger import month_files
from assets.report.page import Page
from data_contracts.table import Scope

MONTH_STEPS = (
    "network",
    "timetables",
    "calendar",
    "station_counts",
    "observed_od",
    "od_hourly",
    "section_flows",
    "station_layouts",
    "section_capacity",
    "delay_readings",
    "delay_fit",
)
SCENARIO_STEPS = ("scenario", "demand", "choice", "plan", "resolve", "resolved_loads", "delays", "capacity")
_KEY_PLOTS = ("map", "stations", "unmet-hours", "convergence")


def _published(context: MonthContext | ScenarioContext, page: Page, name: str) -> StepResult:
    from assets.report.plots import key_plots
    from assets.report.render import write_page

    path = write_page(context.workspace, page, name)
    return StepResult(files=[path], plots=key_plots(page, _KEY_PLOTS), metadata={"report": str(path)})


def build_month_report(context: MonthContext) -> StepResult:
    from assets.report.month import month_page  # Altair is slow to import

    return _published(context, month_page(context), context.month)


def build_scenario_report(context: ScenarioContext) -> StepResult:
    from assets.report.scenario import scenario_page

    # A scenario may be named like a month.
    is_like_month = re.fullmatch(r"\d{4}-\d\d", context.name)
    return _published(context, scenario_page(context), f"{context.name} (scenario)" if is_like_month else context.name)


def _language_and_files(context: MonthContext | ScenarioContext) -> object:
    return context.settings.language, month_files(context.lake, context.month).rows()


STEPS = (
    Step(
        "month_report",
        "Writes the month's findings, charts, data quality and assumptions to reports/MONTH.html.",
        Scope.MONTH,
        "reports",
        build_month_report,
        needs=MONTH_STEPS,
        inputs=_language_and_files,
    ),
    Step(
        "scenario_report",
        "Writes the scenario's findings, charts and assumptions to reports/NAME.html.",
        Scope.SCENARIO,
        "reports",
        build_scenario_report,
        needs=(*MONTH_STEPS, *SCENARIO_STEPS),
        inputs=_language_and_files,
    ),
)
