"""Every step, in running order."""

from __future__ import annotations

import importlib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

from assets.framework.step import Step


@cache
def all_steps() -> dict[str, Step]:
    """The `STEPS` of each `assets/STAGE/steps.py`, each after those it reads."""
    stages = sorted(path.parent.name for path in Path(__file__).parents[1].glob("*/steps.py"))
    steps = {step.name: step for stage in stages for step in importlib.import_module(f"assets.{stage}.steps").STEPS}
    order = TopologicalSorter({name: (*step.needs, *step.consults) for name, step in steps.items()}).static_order()
    return {name: steps[name] for name in order if name in steps}
