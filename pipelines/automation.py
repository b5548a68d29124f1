"""The jobs, the monthly schedule and the sensor that notices new files."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import dagster as dg
from pydantic import Field

from assets.fetch.download import fetch_open_data
from assets.framework.dagster_assets import WorkspaceResource, asset_keys, register_partitions
from assets.framework.registry import all_steps
from assets.framework.stamps import digest
from assets.storage.workspace import SETTINGS_FILE, Workspace
from data_contracts.errors import UserError
from data_contracts.table import Scope
from pipelines.refresh import Refresh


class RefreshConfig(dg.Config):
    fetch_first: bool = Field(default=False, description="Download TRA's open data into the inbox first.")


@dg.op(description="Reads the inbox, then materialises the assets of every month whose inputs changed.")
def refresh_changed_months(context: dg.OpExecutionContext, config: RefreshConfig, workspace: WorkspaceResource) -> None:
    opened = Workspace.open(workspace.folder)
    opened.prepare()
    problems = []
    if config.fetch_first:
        problems += _fetch(opened, context.log.info)
    refresh = Refresh(opened, force=workspace.force)
    refresh.months()
    context.log.info(f"Ran for: {', '.join(sorted(refresh.launched)) or 'nothing'}")
    if problems := [*problems, *map(str, refresh.failures)]:
        raise dg.Failure("\n".join(problems))


def _fetch(workspace: Workspace, log: Callable[[str], None]) -> list[str]:
    """A download that fails must not keep the files that are already here from loading."""
    try:
        return fetch_open_data(workspace, log).failures
    except UserError as error:
        return [str(error)]


@dg.job(name="refresh", executor_def=dg.in_process_executor, description="What `railscope run` does.")
def refresh_job() -> None:
    refresh_changed_months()


def asset_jobs() -> Iterator:
    for name, scope, description in (
        ("read_inbox", Scope.WORKSPACE, "Loads the network and the inbox, and finds out which months there are."),
        ("build_month", Scope.MONTH, "One month's tables, OD, capacity and report. Backfill it for many months."),
        ("run_scenario", Scope.SCENARIO, "One scenario from demand to report. Backfill it for a batch of scenarios."),
    ):
        keys = [key for step in all_steps().values() if step.scope is scope for key in asset_keys(step)]
        yield dg.define_asset_job(name, keys, description=description)


def monthly_schedule(workspace: Workspace) -> dg.ScheduleDefinition:
    settings = workspace.settings.pipeline
    try:
        return dg.ScheduleDefinition(
            name="monthly_refresh",
            description="Refreshes OD and capacity for every month whose inputs changed.",
            job=refresh_job,
            cron_schedule=settings.schedule,
            execution_timezone=settings.timezone,
            run_config=dg.RunConfig({refresh_changed_months.name: RefreshConfig(fetch_first=settings.fetch_first)}),
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
    except dg.DagsterInvalidDefinitionError:
        problem = f"`{settings.schedule}` in the time zone `{settings.timezone}` is not a schedule"
        cure = 'Write them like `schedule = "0 3 5 * *"` and `timezone = "Europe/Paris"`.'
        raise UserError(problem, cure, file=SETTINGS_FILE, place="pipeline") from None


def _inputs_digest(root: Path) -> str:
    listing = []
    watched = (path for folder in ("inbox", "network", "capacity") for path in (root / folder).rglob("*"))
    for path in (root / SETTINGS_FILE, *sorted(watched)):
        with suppress(FileNotFoundError):
            if path.is_file():
                listing.append((path.relative_to(root), path.stat().st_size, path.stat().st_mtime_ns))
    return digest(listing)


@dg.sensor(
    job=refresh_job,
    minimum_interval_seconds=30,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Refreshes when the inbox, the network or the settings change, and lists new scenarios as partitions.",
)
def new_files(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> dg.RunRequest | dg.SkipReason:
    opened = Workspace.open(workspace.folder)
    register_partitions(context.instance, opened)
    seen, refreshed = json.loads(context.cursor or "[null, null]")
    now = _inputs_digest(opened.root)
    context.update_cursor(json.dumps([now, refreshed]))
    if now == refreshed:
        return dg.SkipReason("Nothing has changed.")
    if now != seen:
        return dg.SkipReason("Files have changed. Waiting until they have been still for one tick.")
    context.update_cursor(json.dumps([now, now]))
    return dg.RunRequest()
