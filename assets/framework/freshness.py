"""Whether a step's tables still follow from its inputs."""

from __future__ import annotations

from functools import cache
from importlib.metadata import version

from assets.framework.context import CONTEXTS, Context, MonthContext, ScenarioContext
from assets.framework.registry import all_steps
from assets.framework.stamps import Stamp, digest, read_stamp, stamped_partitions
from assets.framework.step import Step
from assets.storage.lake import WHOLE
from assets.storage.workspace import Workspace
from data_contracts.table import Scope

_SHARED_SCENARIO_KEYS = ("base_date", "timetable", "corridor", "seed", "infrastructure", "rules")


@cache
def _release() -> str:
    return version("railscope")


def fingerprint(step: Step, context: Context) -> str:
    """A digest of everything that the step would read now."""
    if isinstance(context, ScenarioContext):
        settings = context.scenario.model_dump(mode="json", include={*step.settings, *_SHARED_SCENARIO_KEYS})
    else:
        settings = context.settings.model_dump(mode="json", include=set(step.settings))
    upstream = {name: _upstream_version(all_steps()[name], context) for name in step.needs if name in all_steps()}
    own = step.inputs(context) if step.inputs else None
    return digest([_release(), context.settings.synthetic, settings, upstream, own])


def _upstream_version(upstream: Step, context: Context) -> object:
    if upstream.scope is Scope.SCENARIO:
        return context.version_of(upstream.name, context.partition)
    if isinstance(context, MonthContext | ScenarioContext):
        return context.version_of(upstream.name, context.month)
    return {key: context.version_of(upstream.name, key) for key in stamped_partitions(context.lake, upstream.name)}


def is_fresh(step: Step, workspace: Workspace, partition: str) -> bool:
    """True if the step has run on what its upstream steps now hold."""
    stamp = read_stamp(workspace.lake, step.name, partition)
    if stamp is None or not all((workspace.root / file).exists() for file in stamp.files):
        return False
    if stamp.fingerprint != fingerprint(step, CONTEXTS[step.scope](workspace, partition, step=step.name)):
        return False
    # A revised result stands or falls with its reviser, so that a scenario never depends on its own past runs.
    return stamp.revised_by is None or is_fresh(all_steps()[stamp.revised_by], workspace, partition)


def fresh_scenario_steps(workspace: Workspace, scenario: str, ignoring: str = "") -> list[str]:
    """The steps whose tables agree with the scenario's file and with each other."""
    steps = {name: step for name, step in all_steps().items() if step.scope is Scope.SCENARIO and name != ignoring}
    fresh: list[str] = []
    for name, step in steps.items():
        if all(need in fresh for need in step.needs if need in steps) and is_fresh(step, workspace, scenario):
            fresh.append(name)
    return fresh


def known_months(workspace: Workspace) -> list[str]:
    """The months for which the inbox held data when it was last read."""
    return sorted({month for stamp in _inbox_stamps(workspace) for month in stamp.months or ()})


def kept_months(workspace: Workspace) -> list[str]:
    """The known months that a refresh keeps up to date: all but the optional ones that nobody has asked for."""
    stamps = _inbox_stamps(workspace)
    kept = {month for stamp in stamps for month in stamp.months or () if month not in stamp.optional_months}
    kept.update(month for name in all_steps() for month in stamped_partitions(workspace.lake, name))
    return sorted(kept.intersection(known_months(workspace)))


def _inbox_stamps(workspace: Workspace) -> list[Stamp]:
    names = (name for name, step in all_steps().items() if step.scope is Scope.WORKSPACE)
    return [stamp for name in names if (stamp := read_stamp(workspace.lake, name, WHOLE))]
