"""A time limit that is shared out among the parts of the work."""

from __future__ import annotations

import time


class Clock:
    def __init__(self, limit_s: float) -> None:
        self._started, self.limit_s = time.perf_counter(), limit_s

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left_s(self) -> float:
        return self.limit_s - self.elapsed_s

    @property
    def is_up(self) -> bool:
        return self.left_s <= 0

    def part(self, share: float = 1, *, keeping_s: float = 0) -> Clock:
        """A clock for a share of the time left, after `keeping_s` is set aside."""
        return Clock(share * (self.left_s - keeping_s))
