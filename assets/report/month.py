"""A month's report: what happened on the railway, from whatever data there is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from assets.demand.coverage import without_spills
from assets.framework import MonthContext
from assets.report.page import Block, Page, Provenance, Tile
from assets.report.railway import Railway
from assets.report.sections import appraisal, capacity, demand, inputs, loads, punctuality, quality
from assets.report.sections.diagrams import Diagrams, View
from assets.report.statements import Topic, arrange, assumption_notes, statements
from assets.report.wording import Wording, percent, whole
from data_contracts.tables.capacity import NODE_CAPACITY, RANGE_CAPACITY, SECTION_CAPACITY
from data_contracts.tables.daily import CALENDAR, DAY_TYPES, STATION_COUNTS
from data_contracts.tables.delays import DELAY_FIT
from data_contracts.tables.demand import OD_HOURLY
from data_contracts.tables.ingest import TRAIN_LOADS
from data_contracts.tables.runs import FINDINGS
from data_contracts.tables.timetable import TIMETABLE_STOPS, TRAINS
from models.timetable import hops

_SETTINGS_SHOWN = {"timetables", "estimation", "capacity", "rules"}


def month_page(context: MonthContext) -> Page:
    month = _Month(context, Wording(context.settings.language))
    say, railway = month.say, month.railway
    fit = context.read(DELAY_FIT)
    topics = (
        Topic(
            "demand",
            say("Demand", "需求"),
            ("od_hourly", "section_flows", "station_counts", "calendar"),
            month.demand(),
        ),
        Topic("loads", say("Train loads", "列車載客"), (), [month.train_loads()]),
        Topic("capacity", say("Capacity", "容量"), ("section_capacity", "station_layouts"), month.capacity()),
        Topic("timetable", say("Timetable", "班表"), ("timetables",), month.diagrams()),
        Topic(
            "punctuality",
            say("Punctuality", "準點"),
            ("delay_fit", "delay_readings"),
            punctuality.real_punctuality(railway, fit),
        ),
        Topic("assumptions", say("Assumptions", "假設"), (), month.assumptions()),
        Topic("data", say("Data quality", "資料品質"), (), quality.data_quality(context, say, ["", context.month])),
    )
    headlines, sections = arrange(say, topics, statements(context, say, FINDINGS, context.month))
    return Page(
        say("Month report", "月報"),
        say.month(context.month),
        month.subtitle(),
        headlines,
        month.tiles(),
        sections,
        month.gaps(),
    )


@dataclass(frozen=True, eq=False)
class _Month:
    context: MonthContext
    say: Wording

    def _with_day_type(self, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        kinds = dict(self.context.read(CALENDAR).select("date", "day_type").iter_rows())
        day_type = pl.col(column).replace_strict(kinds, default="weekday", return_dtype=pl.Enum(DAY_TYPES))
        return rows.with_columns(day_type=day_type)

    @cached_property
    def trains(self) -> pl.DataFrame:
        return self.context.read(TRAINS)

    @cached_property
    def od(self) -> pl.DataFrame:
        return self._with_day_type(without_spills(self.context.read(OD_HOURLY).lazy()).collect(), "travel_date")

    @cached_property
    def counts(self) -> pl.DataFrame:
        return self.context.read(STATION_COUNTS)

    @cached_property
    def sections(self) -> pl.DataFrame:
        return self.context.read(SECTION_CAPACITY)

    @cached_property
    def sample_days(self) -> list[date]:
        """Of each kind of day, the one with the most trains."""
        days = self._with_day_type(self.trains.group_by("service_date").len(), "service_date")
        busiest = days.sort("day_type", "len", "service_date", descending=[False, True, False])
        return busiest.filter(pl.col("day_type").is_first_distinct())["service_date"].to_list()

    @cached_property
    def railway(self) -> Railway:
        day = next(iter(self.sample_days), self.context.days[-1])
        trips = dict(self.od.group_by("origin_id").agg(pl.sum("trips")).iter_rows())
        return Railway(self.context.network_on(day), self.say, self.context.timetable_on(day).stops, trips)

    @property
    def od_labels(self) -> tuple[Provenance, ...]:
        return ("estimated",) if "estimated" in self.od["source"] else ()

    def subtitle(self) -> str:
        network = self.railway.network
        if network.sections.is_empty():
            return self.say("Demand, capacity and data quality", "需求、容量與資料品質")
        stations, km = len(network.neighbours), network.sections["km"].sum()
        return self.say(
            f"Demand and capacity on {km:,.0f} km of line with {stations:,} stations",
            f"{km:,.0f} 公里路線、{stations:,} 座車站的需求與容量",
        )

    def demand(self) -> list[Block | None]:
        say, railway, od, labels = self.say, self.railway, self.od, self.od_labels
        daily = od.group_by("travel_date", "day_type").agg(pl.sum("trips")).sort("travel_date")
        kinds = dict(daily.group_by("day_type").len().sort("day_type").iter_rows())
        names = {
            kind: say.day_type(kind) + say(f" ({days} day{'s' * (days > 1)})", f"（{days} 天）")
            for kind, days in kinds.items()
        }
        days = {names[kind]: count for kind, count in kinds.items()}
        cells = od.group_by("day_type", "hour", "origin_id", "destination_id").agg(pl.sum("trips"))
        cells = cells.with_columns(set=pl.col("day_type").cast(pl.String).replace(names))
        pairs = cells.group_by("origin_id", "destination_id").agg(pl.sum("trips") / max(daily.height, 1))
        return [
            demand.trips_by_day(railway, daily.cast({"day_type": pl.String}), len(self.context.days), labels),
            demand.trips_by_hour(railway, cells, days, labels),
            None if daily.height > 1 else demand.busiest_pairs(railway, pairs, labels),
            self._station_bars(pairs),
            demand.od_heat_map(railway, cells, days, say("Kind of day", "日型"), labels),
        ]

    def _station_bars(self, pairs: pl.DataFrame) -> Block | None:
        say = self.say
        series = {"entries": say("Entries", "進站"), "exits": say("Exits", "出站")}
        if self.counts.height:
            totals = self.counts.group_by("station_id").agg(pl.mean(*series))
            caption = say("Gate counts on an average day.", "平均每日的進出站人數。")
            return demand.station_bars(self.railway, totals, series, caption, ())
        entries = pairs.group_by(station_id="origin_id").agg(entries=pl.sum("trips"))
        exits = pairs.group_by(station_id="destination_id").agg(exits=pl.sum("trips"))
        caption = say("Trips that start and end at each station on an average day.", "平均每日在各站出發與抵達的旅次。")
        totals = entries.join(exits, on="station_id", how="full", coalesce=True)
        return demand.station_bars(self.railway, totals, series, caption, self.od_labels)

    def train_loads(self) -> Block | None:
        tickets = self.context.read(TRAIN_LOADS)
        if tickets.is_empty():
            return None
        run = ["service_date", "train_no"]
        stops = self.context.lake.read_days(TIMETABLE_STOPS, tickets["service_date"].unique())
        legs = hops(stops.filter("is_stop").sort(*run, "stop_seq")).rename({"entry_s": "departure_s"})
        legs = legs.join(tickets, on=[*run, "from_station_id", "to_station_id"]).join(self.trains, on=run)
        return loads.ticket_loads(self.railway, legs, ("assumed",) if legs["seats_assumed"].any() else ())

    def capacity(self) -> list[Block]:
        railway, sections = self.railway, self.sections.with_columns(view=pl.lit("month"))
        return [
            *capacity.capacity_figures(railway, sections, {"month": ""}),
            appraisal.range_listing(railway, self.context.read(RANGE_CAPACITY)),
            appraisal.node_listing(railway, self.context.read(NODE_CAPACITY)),
        ]

    def diagrams(self) -> list[Block]:
        views = [View(str(day), self.say.day(day), self.context.timetable_on(day)) for day in self.sample_days]
        return [*Diagrams(self.railway, views, views[0].key, ("estimated",)).figures()] if views else []

    def assumptions(self) -> list[Block]:
        say, settings = self.say, self.context.settings
        titles = {
            self.context.month: say("In this month's results", "本月的結果"),
            "": say("In the inputs", "輸入資料"),
        }
        every, own = (
            settings.model_dump(mode="json", include=_SETTINGS_SHOWN, exclude_unset=only) for only in (False, True)
        )
        return [
            *assumption_notes(self.context, say, titles),
            inputs.stock_listing(self.railway, self.trains),
            inputs.settings_listing(say, every, own),
        ]

    def tiles(self) -> list[Tile]:
        say, tiles = self.say, []

        def daily(total: int, days: int, label: str, note: str = "") -> Tile:
            over = say(
                f"mean of {days} days" if days > 1 else "on one day", f"{days} 天的平均" if days > 1 else "僅一日"
            )
            return Tile(whole(total / days), label, over + note)

        if self.od.height:
            estimated = self.od.filter(source="estimated")["travel_date"].n_unique()
            note = say(f", {estimated} estimated", f"，其中 {estimated} 天為推估") if estimated else ""
            tiles.append(
                daily(
                    int(self.od["trips"].sum()), self.od["travel_date"].n_unique(), say("Trips a day", "每日旅次"), note
                )
            )
        elif self.counts.height:
            tiles.append(
                daily(
                    int(self.counts["entries"].sum()),
                    self.counts["travel_date"].n_unique(),
                    say("Entries a day", "每日進站人數"),
                )
            )
        if self.trains.height:
            tiles.append(
                daily(self.trains.height, self.trains["service_date"].n_unique(), say("Trains a day", "每日列車數"))
            )
        tiles += capacity.capacity_tiles(self.railway, self.sections)
        for share, readings in (
            self.context.read(DELAY_FIT).filter(grouped_by="all").select("real_on_time_share", "readings").rows()
        ):
            note = say(f"{readings:,} live-board readings", f"{readings:,} 筆即時看板紀錄")
            tiles.append(Tile(percent(share, 1), say("Calls on time", "準點率"), note))
        return tiles

    def gaps(self) -> list[str]:
        say, read = self.say, self.context.read
        wanted = [
            (
                self.trains,
                say(
                    "Capacity and the timetable need timetables in inbox/timetables.",
                    "容量與班表：需要在 inbox/timetables 放入班表。",
                ),
            ),
            (
                self.od,
                say(
                    "Trips between stations need tickets, OD files, or gate counts together with timetables.",
                    "站間旅次：需要票證、起訖檔，或進出站人數加上班表。",
                ),
            ),
            (
                read(TRAIN_LOADS),
                say(
                    "Train loads need tickets that name their train. A scenario simulates loads without them.",
                    "列車載客量：需要記載車次的票證。情境分析不需票證即可模擬載客量。",
                ),
            ),
            (
                read(DELAY_FIT),
                say(
                    "Punctuality needs live-board logs in inbox/delays.",
                    "準點率：需要在 inbox/delays 放入即時看板紀錄。",
                ),
            ),
        ]
        return [text for rows, text in wanted if rows.is_empty()]
