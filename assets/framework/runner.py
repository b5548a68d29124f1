"""One run of one step. Every Dagster asset is a call to `run_step`."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from filelock import FileLock

from assets.framework.context import CONTEXTS, Context, ScenarioContext
from assets.framework.freshness import fingerprint, is_fresh
from assets.framework.publish import publish, record_checks, write_draft
from assets.framework.registry import all_steps
from assets.framework.stamps import Stamp, read_stamp, stamp_path, write_stamp
from assets.framework.step import Step, StepResult, Verdict
from assets.storage.lake import WHOLE
from assets.storage.workspace import Workspace, scenario_file
from data_contracts.errors import UserError


@dataclass(frozen=True)
class Outcome:
    stamp: Stamp | None
    """None if a check failed, and so nothing was published."""
    checks: Mapping[str, Verdict]
    was_fresh: bool = False
    plots: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def failures(self) -> dict[str, str]:
        return {name: verdict.detail for name, verdict in self.checks.items() if not verdict.passed}


def run_step(
    step: Step,
    workspace: Workspace,
    partition: str = WHOLE,
    *,
    force: bool = False,
    expectations: bool = True,
    progress: Callable[[str], None] = lambda message: None,
) -> Outcome:
    """Build, check and publish the step's tables, unless they are fresh."""
    lake = workspace.lake
    # Runs side by side share the steps over the whole workspace: the second waits, then finds them fresh.
    with FileLock(lake.private_dir("locks") / f"{step.name}@{partition}.lock"):
        stamp = read_stamp(lake, step.name, partition)
        if stamp and not force and is_fresh(step, workspace, partition):
            checks = {name: Verdict(True, detail) for name, detail in stamp.checks.items()}
            return Outcome(stamp, checks, was_fresh=True)
        context = CONTEXTS[step.scope](workspace, partition, progress, step.name)
        shutil.rmtree(context.scratch)  # what a killed run left
        context.scratch.mkdir()
        try:
            return _build_and_publish(step, context, expectations)
        finally:
            shutil.rmtree(context.scratch, ignore_errors=True)


def _build(step: Step, context: Context) -> StepResult:
    try:
        return step.build(context)
    except UserError as error:
        if isinstance(context, ScenarioContext):
            raise error.in_file(scenario_file(context.name)) from None
        raise


def _build_and_publish(step: Step, context: Context, expectations: bool) -> Outcome:
    lake, partition = context.lake, context.partition
    # Taken first, so that an input that changes during the build makes the result stale.
    inputs = fingerprint(step, context)
    result = _build(step, context)
    draft = write_draft(step, result, context, expectations=expectations)
    revisions = [
        write_draft(all_steps()[name], revision, context, expectations=expectations)
        for name, revision in result.revisions.items()
    ]
    for revision in revisions:
        failed = {f"{revision.step.name}.{name}": check for name, check in revision.checks.items() if not check.passed}
        draft.checks.update(failed)
    record_checks(draft)
    if not draft.passed:
        return Outcome(None, draft.checks)
    stamp_path(lake, step.name, partition).unlink(missing_ok=True)
    for revision in revisions:
        name = revision.step.name
        stamp_path(lake, name, partition).unlink(missing_ok=True)
        record_checks(revision)
        write_stamp(lake, name, partition, publish(revision, fingerprint(revision.step, context), step.name))
    stamp = publish(draft, fingerprint(step, context) if revisions else inputs)
    write_stamp(lake, step.name, partition, stamp)
    return Outcome(stamp, draft.checks, plots=result.plots)
