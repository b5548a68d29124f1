"""Writes that happen whole or not at all."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_REPLACE_ATTEMPTS = 6


def replace_file(source: Path, target: Path) -> None:
    """Move the finished `source` over `target`."""
    with source.open("rb+") as finished:
        os.fsync(finished.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    for attempt in range(1, _REPLACE_ATTEMPTS + 1):
        try:
            source.replace(target)
            return
        except PermissionError:
            # Windows refuses while a query is reading the target.
            if attempt == _REPLACE_ATTEMPTS:
                raise
            time.sleep(0.1 * 2**attempt)


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """A hidden path beside `target` that replaces it if the block ends well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        replace_file(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    with atomic_path(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
