"""Which of a month's records other records replace. A month is settled anew only if a file that bears on it changed."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from assets.framework import Context
from assets.framework.ordering import adjacent_months
from assets.framework.stamps import digest
from assets.storage.atomic import write_text
from assets.storage.sql import connect, file_literal, literal, statement
from assets.trips.gen3 import EXCESS
from assets.trips.gen4 import GEN4
from assets.trips.keys import repeated_keys, shared_keys
from assets.trips.records import TRIP, checksum
from assets.trips.staging import StagedFile, files_dir

_MEMORY_LIMIT = "400MB"
_SUMMARY = "summary.json"
_Selection = Sequence[tuple[StagedFile, Sequence[str]]]
"""Some days of some files."""


@dataclass
class Loss:
    """The superseded records of one file on one day."""

    rows: int = 0
    persons: int = 0
    checksum: int = 0


@dataclass
class Settlement:
    name: str
    losses: dict[str, dict[str, Loss]]
    """By staged file and day."""

    def loss(self, staged: StagedFile, day: str) -> Loss:
        return self.losses.get(staged.name, {}).get(day, Loss())


def settlements_dir(context: Context) -> Path:
    return context.lake.private_dir("trips") / "months"


def superseded_lines_path(context: Context, settlement: str, staged: str, day: str) -> Path:
    return settlements_dir(context) / settlement / f"{staged}.{day}.parquet"


@dataclass
class Settler:
    context: Context
    files: Sequence[StagedFile]
    """In the order of their paths."""
    _rivals: dict[str, list[str]] = field(default_factory=dict)
    """For each month, the others in which some of its gen-4 tickets have records too."""

    def settle_all(self) -> dict[str, Settlement]:
        self._find_rivals()
        return {month: self._settle(month) for month in sorted({m for file in self.files for m in file.key_runs})}

    def _runs(self, month: str, kind: str | None = None) -> list[Path]:
        files = (file for file in self.files if kind in (None, file.kind))
        return [files_dir(self.context) / file.name / run for file in files for run in file.key_runs.get(month, ())]

    def _find_rivals(self) -> None:
        memo = self.context.lake.private_dir("trips") / "rivals.json"
        known = json.loads(memo.read_text(encoding="utf-8")) if memo.exists() else {}
        months = sorted({month for file in self.files if file.kind == GEN4 for month in file.key_runs})
        runs = {month: self._runs(month, GEN4) for month in months}
        versions = {month: digest([month, [run.parent.name for run in runs[month]]]) for month in months}
        overlaps = {}
        for one, other in combinations(months, 2):
            pair = versions[one] + versions[other]
            overlaps[pair] = known[pair] if pair in known else bool(len(shared_keys(runs[one], runs[other])))
            if overlaps[pair]:
                self._rivals.setdefault(one, []).append(other)
                self._rivals.setdefault(other, []).append(one)
        if overlaps != known:
            write_text(memo, json.dumps(overlaps))

    def _settle(self, month: str) -> Settlement:
        rivals, first_after = self._rivals.get(month, []), f"{adjacent_months(month)[1]}-01"
        contenders, with_excess = [], []
        for file in self.files:
            months = [month, *rivals] if file.kind == GEN4 else [month]
            if days := [day for day in file.days if day[:7] in months]:
                contenders.append((file, days))
            days = [day for day in file.days if day[:7] == month or day == first_after]
            if days and file.kind.startswith("gen3") and file.kind != "gen3_ic":
                with_excess.append((file, days))
        if not any(file.kind == EXCESS for file, _ in with_excess):
            with_excess = []
        name = digest([month, [[(file.name, days) for file, days in part] for part in (contenders, with_excess)]])
        folder = settlements_dir(self.context) / name
        if not (folder / _SUMMARY).exists():
            self.context.progress(f"looking for repeats and refunds in {month}")
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            losses = self._record(name, self._superseded(month, contenders, with_excess))
            write_text(folder / _SUMMARY, json.dumps(losses, default=vars))
        saved = json.loads((folder / _SUMMARY).read_text(encoding="utf-8"))
        return Settlement(
            name, {file: {day: Loss(**loss) for day, loss in days.items()} for file, days in saved.items()}
        )

    def _superseded(self, month: str, contenders: _Selection, with_excess: _Selection) -> list[Path]:
        """Files of the month's superseded records, in which a record may occur twice."""
        own = self._runs(month, GEN4)
        shared = (shared_keys(own, self._runs(rival, GEN4)) for rival in self._rivals.get(month, ()))
        contested = pl.DataFrame({"key": np.concatenate([repeated_keys(self._runs(month)), *shared])})
        found = []
        with connect(self.context.scratch / "spill", _MEMORY_LIMIT) as connection:
            connection.execute("SET preserve_insertion_order = false")
            if contested.height:
                connection.register("contested", contested.to_arrow())
                records = f"FROM ({self._records(contenders)}) SEMI JOIN contested USING (key)"
                found.append(self._run(connection, "superseded", records, month))
            if with_excess:
                found.append(self._run(connection, "superseded_by_excess", self._records(with_excess), month))
        return found

    def _records(self, selection: _Selection) -> str:
        positions = {file.name: position for position, file in enumerate(self.files)}
        scans = []
        for file, days in selection:
            parts = (files_dir(self.context) / file.name / part for day in days for part in file.days[day].parts)
            source = f"read_parquet([{', '.join(map(file_literal, parts))}], hive_partitioning = false)"
            scans.append(f"SELECT *, {positions[file.name]} AS file, {file.kind == GEN4} AS is_gen4 FROM {source}")
        return _union(scans)

    def _run(self, connection: duckdb.DuckDBPyConnection, name: str, records: str, month: str) -> Path:
        target, first = self.context.scratch / f"{name}.parquet", date.fromisoformat(f"{month}-01")
        connection.execute(f"CREATE OR REPLACE VIEW records AS {records}")
        query = f"FROM ({statement(f'trips/{name}')}) WHERE date_trunc('month', day) = DATE '{first}' ORDER BY day"
        connection.execute(f"COPY ({query}) TO {literal(target.as_posix())} (FORMAT parquet)")
        return target

    def _record(self, settlement: str, found: list[Path]) -> dict[str, dict[str, Loss]]:
        losses: dict[str, dict[str, Loss]] = {}
        if not found:
            return losses
        superseded = pl.scan_parquet(found, glob=False)
        for day in superseded.select(pl.col("day").unique()).collect().to_series():
            of_day = superseded.filter(day=day).unique(("file", "line")).collect().cast(TRIP)
            for (position,), rows in of_day.partition_by("file", as_dict=True).items():
                staged = self.files[position].name
                rows.select("line").write_parquet(superseded_lines_path(self.context, settlement, staged, str(day)))
                losses.setdefault(staged, {})[str(day)] = Loss(rows.height, int(rows["persons"].sum()), checksum(rows))
        return losses


def _union(scans: Sequence[str]) -> str:
    """As a balanced tree: a chain of a thousand files would pass DuckDB's limit on depth."""
    half = len(scans) // 2
    return f"({_union(scans[:half])}) UNION ALL ({_union(scans[half:])})" if half else scans[0]
