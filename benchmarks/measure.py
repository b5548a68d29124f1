"""Timing and memory, measured the same way in every benchmark."""

from __future__ import annotations

import os
import platform
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

REAL_DATA = Path(os.environ.get("RAILSCOPE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
"""The real files that the benchmarks read; docs/benchmarks.md lists them."""


@dataclass
class Measurement:
    seconds: float = 0
    cpu_seconds: float = 0
    peak_gb: float = 0
    """Of this process and its children together."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.peak_gb:.2f} GB"


def _resident_gb() -> float:
    total, this = 0, psutil.Process()
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e9


@contextmanager
def measured() -> Iterator[Measurement]:
    measurement, done = Measurement(peak_gb=_resident_gb()), threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            measurement.peak_gb = max(measurement.peak_gb, _resident_gb())

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    started, cpu = time.perf_counter(), sum(os.times()[:4])
    try:
        yield measurement
    finally:
        measurement.seconds, measurement.cpu_seconds = time.perf_counter() - started, sum(os.times()[:4]) - cpu
        done.set()
        watcher.join()


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """A Markdown table, after a line on the machine."""
    print(f"{os.cpu_count()} cores, {platform.machine()}, load {psutil.getloadavg()[0]:.1f}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
