"""Which keys occur more than once, found in sorted runs on disk, one range of keys at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

_KEYS_AT_A_TIME = 2_000_000
_NONE = np.empty(0, np.uint64)
Runs = Sequence[Path]


def repeated_keys(runs: Runs) -> np.ndarray:
    found = [_NONE]
    for span in _spans(runs):
        keys = _merged(runs, span)
        found.append(_distinct(keys[1:][keys[1:] == keys[:-1]]))
    return np.concatenate(found)


def shared_keys(runs: Runs, other_runs: Runs) -> np.ndarray:
    fewer, more = sorted((runs, other_runs), key=_count)
    found = [_NONE]
    for span in _spans(fewer):
        keys = _merged(fewer, span)
        found += [_common(keys, _within(run, span)) for run in more]
    return _distinct(np.sort(np.concatenate(found)))


def _count(runs: Runs) -> int:
    return sum(run.stat().st_size for run in runs) // _NONE.itemsize


def _spans(runs: Runs) -> Iterator[tuple[np.uint64, np.uint64]]:
    """Keys are hashes, so equal ranges hold about equally many."""
    spans = _count(runs) // _KEYS_AT_A_TIME + 1
    for span in range(spans):
        yield np.uint64(2**64 * span // spans), np.uint64(2**64 * (span + 1) // spans - 1)


def _within(run: Path, span: tuple[np.uint64, np.uint64]) -> np.ndarray:
    keys = np.memmap(run, np.uint64, mode="r")
    return keys[keys.searchsorted(span[0]) : keys.searchsorted(span[1], side="right")]


def _merged(runs: Runs, span: tuple[np.uint64, np.uint64]) -> np.ndarray:
    keys = np.concatenate([_NONE, *(np.array(_within(run, span)) for run in runs)])
    keys.sort()
    return keys


def _common(keys: np.ndarray, others: np.ndarray) -> np.ndarray:
    needles, haystack = sorted((keys, others), key=len)
    if not len(needles):
        return _NONE
    return np.array(needles[haystack[haystack.searchsorted(needles).clip(max=len(haystack) - 1)] == needles])


def _distinct(keys: np.ndarray) -> np.ndarray:
    return keys[np.append(True, keys[1:] != keys[:-1])] if len(keys) else keys
