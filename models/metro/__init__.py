"""The capacity of a metro turn-back."""

from models.metro.study import evaluate

__all__ = ["evaluate"]
