"""Whole trips from expected ones."""

import numpy as np


def round_unbiased(expected: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Systematic rounding along the last axis.

    Each value goes up or down so that its mean is exact, and every run of neighbouring values keeps its sum to
    within one. A row whose sum is whole keeps it exactly. Rounding to the nearest would wipe out the many small cells.
    """
    offset = random.uniform(1e-6, 1 - 1e-6, (*expected.shape[:-1], 1))
    running = np.floor(np.cumsum(expected, axis=-1) + offset).astype(np.int64)
    return np.diff(running, axis=-1, prepend=0)
