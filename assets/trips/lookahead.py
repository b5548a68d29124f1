"""Work on the next few pieces while the caller deals with the last."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")
_THREADS = 2
"""Polars uses every core by itself. These fill the gaps that Python and NumPy leave, and each costs memory."""


def map_ahead(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """The results in order. The first piece goes alone, so that what it works out is there for the rest."""
    pieces = iter(pieces)
    yield from map(work, islice(pieces, 1))
    with ThreadPoolExecutor(_THREADS) as pool:
        running: deque[Future[Result]] = deque()
        for piece in pieces:
            running.append(pool.submit(work, piece))
            if len(running) > _THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
