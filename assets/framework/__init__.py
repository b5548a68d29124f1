"""How a stage's work becomes checked tables in the lake."""

from assets.framework.context import Context, MonthContext, ScenarioContext
from assets.framework.step import Output, Step, StepResult, Verdict
from assets.framework.wording import Text, counted

__all__ = ["Context", "MonthContext", "Output", "ScenarioContext", "Step", "StepResult", "Text", "Verdict", "counted"]
