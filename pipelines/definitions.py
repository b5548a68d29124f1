"""What Dagster loads. The workspace is the folder in RAILSCOPE_WORKSPACE, or else the current one."""

import os

import dagster as dg

from assets.framework.dagster_assets import WorkspaceResource, assets_of
from assets.framework.registry import all_steps
from assets.storage.workspace import Workspace
from pipelines.automation import asset_jobs, monthly_schedule, new_files, refresh_job
from pipelines.instance import WORKSPACE_VARIABLE
from pipelines.launch import executor_for


def definitions_for(workspace: Workspace) -> dg.Definitions:
    return dg.Definitions(
        assets=[assets_of(step) for step in all_steps().values()],
        jobs=[refresh_job, *asset_jobs()],
        schedules=[monthly_schedule(workspace)],
        sensors=[new_files],
        resources={"workspace": WorkspaceResource(folder=str(workspace.root))},
        executor=executor_for(workspace.settings.pipeline.dask_scheduler),
    )


@dg.definitions
def defs() -> dg.Definitions:
    return definitions_for(Workspace.open(os.environ.get(WORKSPACE_VARIABLE, ".")))
