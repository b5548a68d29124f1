"""How a step running in this process reaches the terminal."""

from collections.abc import Callable
from contextvars import ContextVar

from assets.framework.step import Step

Listener = Callable[[Step, str, str], None]
"""Takes the step, its partition and a message, which is empty when the step starts."""

listener: ContextVar[Listener] = ContextVar("listener", default=lambda step, partition, message: None)
