"""The capacity of light rail on its own track, at signalled crossings and among cars."""

from models.light_rail.line import evaluate

__all__ = ["evaluate"]
