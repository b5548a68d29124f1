"""What a scenario's plan is made from."""

from __future__ import annotations

from assets.framework import ScenarioContext
from data_contracts.tables.choice import RESERVED_DEMAND
from models.capacity.limits import section_limits
from models.plan.problem import Brief


def scenario_brief(context: ScenarioContext) -> Brief:
    scenario, network, published = context.scenario, context.network, context.published
    capacity = section_limits(network, published, scenario.capacity)
    return Brief(published, network, context.read(RESERVED_DEMAND), capacity, scenario.plan, context.corridor)
