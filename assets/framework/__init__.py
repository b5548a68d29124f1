"""How a stage's work becomes checked tables in the lake."""

from assets.framework.context import Context, MonthContext, ScenarioContext
from assets.framework.step import Output, Step, StepResult, Text, Verdict

__all__ = ["Context", "MonthContext", "Output", "ScenarioContext", "Step", "StepResult", "Text", "Verdict"]
