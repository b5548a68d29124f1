"""Timetables as a time-distance diagram, and as the occupation of a station's tracks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

import polars as pl

from assets.report import charts
from assets.report.page import Control, Figure, Provenance
from assets.report.railway import Railway
from models.timetable import Timetable

_HOUR_S = 3600
_FIRST_WINDOW_HOURS = 5
_PALETTE = (charts.BLUE, charts.TEAL, charts.ORANGE, charts.PURPLE, "#7d8b3c", "#b0679a", charts.MUTED)
NO_CONFLICTS = pl.DataFrame(
    schema={
        "view": pl.String,
        "time_s": pl.Int32,
        "start": pl.Int32,
        "end": pl.Int32,
        "title": pl.String,
        "detail": pl.String,
    }
)


@dataclass(frozen=True)
class View:
    key: str
    label: str
    timetable: Timetable
    changed: Sequence[str] = ()
    """Trains to draw in a colour of their own."""


@dataclass(frozen=True, eq=False)
class Diagrams:
    railway: Railway
    views: Sequence[View]
    first_view: str
    labels: Sequence[Provenance]
    conflicts: pl.DataFrame = field(default_factory=lambda: NO_CONFLICTS)
    overlays: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Further choices, by label: one view drawn over an earlier one."""

    def figures(self) -> list[Figure]:
        stops = pl.concat(map(self._stops, self.views)) if self.views else pl.DataFrame()
        if stops.is_empty() or not self.railway.lines:
            return []
        first, last = stops.select(pl.min("arrival_s") // _HOUR_S, pl.max("departure_s") // _HOUR_S + 1).row(0)
        say, start = self.railway.say, self._busiest_hour(stops) - _FIRST_WINDOW_HOURS // 2
        shared = {
            "limits": [first * _HOUR_S, last * _HOUR_S],
            "window": [start * _HOUR_S, (start + _FIRST_WINDOW_HOURS) * _HOUR_S],
            "colours": self._colours(stops),
            "words": {
                "earlier": say("Earlier", "往前"),
                "later": say("Later", "往後"),
                "zoom_in": say("Zoom in", "放大"),
                "zoom_out": say("Zoom out", "縮小"),
                "whole_day": say("Whole day", "全日"),
                "next_conflict": say("Next conflict", "下一個衝突"),
                "conflicts": say("Conflicts here, all day", "本區間全日衝突"),
                "before": say("Before", "排解前"),
                "single_track": say("Single track", "單線區間"),
                "no_path": say("Choose two stations that a line joins.", "請選擇兩個有路線相連的車站。"),
                "no_trains": say("No train comes here.", "沒有列車經過此站。"),
                "track": say("Track", "股道"),
                "row": say("Row", "列"),
                "trains": say("Trains", "列車數"),
            },
        }
        return [self._time_distance(stops, shared), self._occupation(stops, shared)]

    def _kinds(self) -> dict[str, str]:
        say = self.railway.say
        return {
            say("Reserved", "對號列車"): charts.BLUE,
            say("Unreserved", "非對號列車"): "#86aba3",
            say("No passengers", "非載客列車"): charts.MUTED,
            say("Changed or added", "調整或加開"): "#d98a1f",
        }

    def _stops(self, view: View) -> pl.DataFrame:
        reserved, unreserved, other, changed = map(pl.lit, self._kinds())
        has_reserved = any(v.timetable.trains["is_reserved"].any() for v in self.views)
        group = (
            pl.when(pl.col("train_no").is_in(list(view.changed)))
            .then(changed)
            .when(pl.col("task") != "passenger")
            .then(other)
            .when("is_reserved")
            .then(reserved)
            .otherwise(unreserved if has_reserved else self.railway.type_name())
        )
        trains = view.timetable.trains.select("train_no", type=self.railway.type_name(), group=group)
        stops = view.timetable.stops.join(trains, on="train_no", maintain_order="left")
        return stops.select(
            "type",
            "group",
            "arrival_s",
            "departure_s",
            "is_stop",
            view=pl.lit(view.key),
            train="train_no",
            station=self.railway.number("station_id"),
            track="track" if "track" in stops.columns else pl.lit(None, pl.String),
        )

    def _colours(self, stops: pl.DataFrame) -> dict[str, str]:
        kinds = self._kinds()
        return dict(zip(sorted(set(stops["group"].unique()) - kinds.keys()), cycle(_PALETTE))) | kinds

    def _busiest_hour(self, stops: pl.DataFrame) -> int:
        """On the first line: the hour with the most conflicts, or else the most trains."""
        line = [self.railway.numbers[station] for station in self.railway.lines[0]]
        conflicts = self.conflicts.filter(pl.col("start").is_in(line), view=self.first_view)["time_s"]
        times = conflicts if conflicts.len() else stops.filter(pl.col("station").is_in(line))["departure_s"]
        return next(iter((times // _HOUR_S).mode().sort()), 8)

    def _station_options(self) -> dict[str, str]:
        railway = self.railway
        on_line = (station for station in railway.order if station in railway.network.neighbours)
        return {str(railway.numbers[station]): railway.names[station] for station in on_line}

    def _view_control(self, chosen: str, more: Sequence[str] = ()) -> Control:
        options = {view.key: view.label for view in self.views} | {label: label for label in more}
        return Control("view", self.railway.say("Timetable", "班表"), options, chosen)

    def _time_distance(self, stops: pl.DataFrame, shared: dict) -> Figure:
        railway, say, stations = self.railway, self.railway.say, self._station_options()
        lines = [[railway.numbers[station] for station in line] for line in railway.lines]
        sections = railway.network.sections.select(
            "km", "tracks", start=railway.number("from_station_id"), end=railway.number("to_station_id")
        )
        marks = say(
            " A red dot is a conflict: two trains closer than the rules allow.", "紅點為衝突，即兩列車的間隔小於規定。"
        )
        return Figure(
            "time-distance",
            say("Time-distance diagram", "列車運行圖"),
            say(
                "Each line is a train: time runs to the right and distance down, so steeper is faster and a level "
                "stretch is a stop. Times at stations that a train passes are estimates.",
                "每條線是一班列車：橫軸為時間，縱軸為里程，線越陡速度越快，水平段為停站。通過站的時刻為推估值。",
            )
            + (marks if self.conflicts.height else "")
            + say(
                " Drag to move, pinch or Ctrl + scroll to zoom, and point at anything for details. Choose any two "
                "stations for another corridor.",
                "拖曳可平移，Ctrl + 滾輪或雙指可縮放，游標移到線上可看詳細資料。任選兩站即可檢視其他區間。",
            ),
            shared | {"lines": lines, "overlays": dict(self.overlays)},
            {"stops": stops, "stations": railway.stations, "sections": sections, "conflicts": self.conflicts},
            "trains",
            (
                self._view_control(self.first_view, list(self.overlays)),
                railway.line_control(railway.lines),
                Control("from", say("From", "起"), stations, str(lines[0][0])),
                Control("via", say("Via", "經由"), {"": "–"} | stations),
                Control("to", say("To", "迄"), stations, str(lines[0][-1])),
            ),
            self.labels,
        )

    def _occupation(self, stops: pl.DataFrame, shared: dict) -> Figure:
        say, tracked = self.railway.say, stops.drop_nulls("track")
        shown = tracked if tracked.height else stops.filter(view=self.first_view)
        standing = shown.group_by("view", "station").agg(
            time_s=(pl.col("departure_s") - pl.col("arrival_s") + 60).sum()
        )
        view, station, _ = standing.sort("time_s", "station").row(-1)
        own_tracks = say(" The resolved timetable gives each train a track.", "排解後班表為每班列車指定股道。")
        return Figure(
            "occupation",
            say("Station track occupation", "車站股道占用"),
            say(
                "Each bar is a train standing at the station, from arrival to departure; a short tick is one passing.",
                "每一橫條是一班列車自到站至離站的停留，短線為通過列車。",
            )
            + (own_tracks if tracked.height else "")
            + say(
                " Where a timetable names no tracks, trains go on the first free row, so the rows show how many are "
                "there at once.",
                "班表未指定股道時，列車排入第一個空出的列，因此列數即同時在站的列車數。",
            ),
            shared,
            {"stops": stops, "stations": self.railway.stations},
            "tracks",
            (
                self._view_control(view),
                Control("station", say("Station", "車站"), self._station_options(), str(station)),
            ),
            self.labels,
        )
