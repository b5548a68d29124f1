"""Dagster's Dask executor, made safe for runs side by side.

The stock one names a task after its job and step alone, so two months of one job would share a single result, and it
starts a step even when the one before has failed. This one names tasks by run, and lets Dagster release each step.
"""

from collections.abc import Iterator
from typing import Any

import dagster as dg
from dagster_dask.executor import DaskExecutor, query_on_dask_worker
from distributed import Client, Future, as_completed

from assets.storage.workspace import SETTINGS_FILE
from data_contracts.errors import UserError


def connect(scheduler: str) -> Client:
    """A client of a cluster that has a worker. Without one, a run would wait for ever."""
    client = None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=30)
    except (OSError, ValueError):
        if client:
            client.close()
        cure = "Start the scheduler and its workers, or remove the key to run here."
        place = "pipeline.dask_scheduler"
        raise UserError(f"no Dask worker answers at {scheduler}", cure, file=SETTINGS_FILE, place=place) from None
    return client


class _Task:
    """A step's arguments in a shell: Dask looks inside tuples, which Dagster's records forbid."""

    def __init__(self, arguments: tuple) -> None:
        self.arguments = arguments

    def __call__(self) -> list[str]:
        return [dg.serialize_value(event) for event in query_on_dask_worker(None, *self.arguments)]


class _DaskRuns(DaskExecutor):
    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        run = plan_context.dagster_run
        job = (plan_context.reconstructable_job, run, plan_context.run_config)
        running: dict[Future, str] = {}
        with connect(self.cluster_configuration["address"]) as client, execution_plan.start(self.retries) as plan:
            finished = as_completed(loop=client.loop)
            while not plan.is_complete:
                for step in plan.get_steps_to_execute():
                    state = ([step.key], plan_context.instance.get_ref(), plan.get_known_state())
                    task = client.submit(_Task((*job, *state)), key=f"{step.key}-{run.run_id}")
                    running[task] = step.key
                    finished.add(task)
                for task in finished.next_batch() if running else ():
                    for event in (dg.deserialize_value(text, dg.DagsterEvent) for text in task.result()):
                        yield event
                        plan.handle_event(event)
                    plan.verify_complete(plan_context, running.pop(task))
                yield from plan.plan_events_iterator(plan_context)


def dask_executor(scheduler: str) -> dg.ExecutorDefinition:
    @dg.executor(name="dask", requirements=dg.multiple_process_executor_requirements())
    def on_cluster(context: dg.InitExecutorContext) -> dg.Executor:
        return _DaskRuns("existing", {"address": scheduler})

    return on_cluster
