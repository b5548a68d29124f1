"""The network as a report names and orders it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from assets.report.page import Control
from assets.report.wording import Wording
from models.drawing.lines import network_lines, station_order
from models.network import Network

_MOST_BARS = 84


@dataclass(frozen=True, eq=False)
class Railway:
    network: Network
    say: Wording
    stops: pl.DataFrame
    """One day's timetable rows."""
    trips: Mapping[str, float]
    """The trips that start at each station, if any are known."""
    corridor: list[str] | None = None

    @cached_property
    def names(self) -> dict[str, str]:
        """Namesakes are told apart by their ids, or charts would merge them."""
        network = self.network
        names = network.names if self.say.language == "en" else network.local_names
        on_line = Counter(names[station] for station in network.neighbours)
        return {
            station: name if on_line[name] <= (station in network.neighbours) else f"{name} ({station})"
            for station, name in names.items()
        }

    def name(self, column: str) -> pl.Expr:
        return pl.col(column).replace(self.names)

    def pair(self, start: str = "from_station_id", end: str = "to_station_id") -> pl.Expr:
        return pl.format("{} → {}", self.name(start), self.name(end))

    def type_name(self, column: str = "train_type") -> pl.Expr:
        name = pl.coalesce("name_en", "name") if self.say.language == "en" else pl.col("name")
        return pl.col(column).replace(dict(self.network.train_types.select("train_type", name).iter_rows()))

    def span(self, line: list[str]) -> str:
        return f"{self.names[line[0]]} – {self.names[line[-1]]}"

    @cached_property
    def network_lines(self) -> list[list[str]]:
        return network_lines(self.network)

    @cached_property
    def lines(self) -> list[list[str]]:
        """What a reader can choose from: the scenario's corridor, then the network's lines."""
        corridors = [self.corridor] if self.corridor else []
        return corridors + [line for line in self.network_lines if line not in corridors]

    @cached_property
    def stretches(self) -> list[list[str]]:
        """`lines`, the long ones cut so that a bar chart can name every station."""
        stretches = []
        for line in self.lines:
            size = math.ceil((len(line) - 1) / math.ceil(len(line) / _MOST_BARS))
            stretches += [line[start : start + size + 1] for start in range(0, len(line) - 1, size)]
        return stretches

    def line_control(self, lines: list[list[str]], first: str | None = None) -> Control:
        """A choice of lines by number, after the option `first` if there is one."""
        labels = ([first] if first else []) + [self.span(line) for line in lines]
        return Control("line", self.say("Line", "路線"), {str(number): label for number, label in enumerate(labels)})

    @cached_property
    def order(self) -> list[str]:
        """Every station: in line order, then those on no line."""
        return station_order([*self.network_lines, sorted(self.names)])

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {station: number for number, station in enumerate(self.order)}

    def number(self, column: str) -> pl.Expr:
        """The station's row in `stations`."""
        return pl.col(column).replace_strict(self.numbers, default=None, return_dtype=pl.Int32)

    @cached_property
    def weights(self) -> dict[str, float]:
        """Who gets a label where there is no room for all: by passengers, else by trains that stop or turn."""
        is_end = (pl.col("stop_seq") == 1) | (pl.col("stop_seq") == pl.col("stop_seq").max().over("train_no"))
        calls = self.stops.with_columns(is_end=is_end).group_by("station_id")
        trains = calls.agg(pl.col("is_stop").sum() * pl.col("is_stop").mean() ** 2 + 3 * pl.col("is_end").sum())
        return dict.fromkeys(self.order, 0.0) | dict(self.trips or trains.iter_rows())

    @cached_property
    def stations(self) -> pl.DataFrame:
        """For the scripts, which refer to a station by its row."""
        weights = [float(self.weights[station]) for station in self.order]
        return pl.DataFrame({"name": [self.names[station] for station in self.order], "weight": weights})
