"""The trains of the day, each with the variants that the plan may choose from."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, count, pairwise
from typing import Any, Literal

from data_contracts.errors import UserError
from data_contracts.settings.plan import AddedTrain, PlanSettings
from models.network import Network
from models.plan.candidate import Candidate, candidates_of
from models.plan.extra_trains import extra_trains
from models.plan.running_times import RunningTimes
from models.timetable import Timetable


@dataclass(frozen=True, eq=False)
class Service:
    """A train number. Exactly one of its variants is chosen, and the first is what the published timetable does."""

    variants: tuple[Candidate, ...]
    order: Literal["pin", "ban", "add"] | None = None
    """What the user demands of it."""
    may_change: bool = True
    """False for unreserved trains and those off the corridor."""

    @property
    def train_no(self) -> str:
        return self.variants[0].train_no

    @property
    def is_published(self) -> bool:
        return self.variants[0].runs

    @property
    def is_fixed(self) -> bool:
        return len(self.variants) == 1

    @property
    def ordered(self) -> Candidate:
        """The variant that runs if the user's order is obeyed and nothing else changes."""
        return self.variants[1 if self.order in ("ban", "add") else 0]

    def obeys(self, variant: Candidate) -> bool:
        return variant.runs if self.order == "add" else self.order is None or variant is self.ordered


def make_services(
    published: Timetable, network: Network, settings: PlanSettings, corridor: Sequence[str] | None = None
) -> list[Service]:
    trains = candidates_of(published, network)
    maker = _VariantMaker(trains, network, settings, corridor)
    by_number = {train.train_no: train for train in trains}
    for key, numbers in (("pin", settings.pin), ("ban", settings.ban)):
        for train_no in numbers:
            _published_train(by_number, train_no, f"plan.{key}")
    services = [maker.published_service(train) for train in trains]
    taken = set(by_number)
    for position, added in enumerate(settings.add, 1):
        place = f"plan.add[{position}]"
        if added.train_no in taken:
            raise UserError(f"train {added.train_no} already runs that day", "Choose another number.", place=place)
        taken.add(added.train_no)
        services.append(maker.added_service(added, by_number, place))
    for position, weight in enumerate(settings.weights, 1):
        for train_no in set(weight.trains or ()) - taken:
            _published_train(by_number, train_no, f"plan.weights[{position}].trains")
    free_numbers = (f"X{n}" for n in count(1) if f"X{n}" not in taken)
    for extra, train_no in zip(maker.extras(), free_numbers, strict=False):
        services.append(Service((extra.numbered(train_no).not_run(), extra.numbered(train_no))))
    return services


def _published_train(by_number: Mapping[str, Candidate], train_no: str, place: str) -> Candidate:
    if train_no not in by_number or not by_number[train_no].runs:
        raise UserError(f"train {train_no} does not run on the base date", "Use a train_no from `trains`.", place=place)
    return by_number[train_no]


class _VariantMaker:
    def __init__(
        self, trains: Sequence[Candidate], network: Network, settings: PlanSettings, corridor: Sequence[str] | None
    ) -> None:
        self.trains, self.network, self.settings = trains, network, settings
        self.times = RunningTimes(trains, network)
        self.types = {row["train_type"]: row for row in network.train_types.iter_rows(named=True)}
        self._check_type_names()
        self.corridor = None if corridor is None else {frozenset(section) for section in pairwise(corridor)}
        self.corridor_km = sum(network.neighbours[a][b].km for a, b in pairwise(corridor or ()))
        asked = set(network.station_ids(settings.twin_stops, "plan.twin_stops"))
        self.twin_stops: dict[str, set[str]] = defaultdict(asked.copy)
        for train in trains:
            if train.sells_seats:
                served = set(compress(train.stations, train.is_stop))
                self.twin_stops[train.train["train_class"]] |= served if corridor is None else served & set(corridor)

    def published_service(self, train: Candidate) -> Service:
        if train.train_no in self.settings.ban:
            return Service((train, train.not_run()), "ban")
        if not self._may_change(train):
            return Service((train,), may_change=False)
        variants = [*self._variants(train), *([train.not_run()] if self.settings.may_cancel else [])]
        return Service(tuple(variants), "pin" if train.train_no in self.settings.pin else None)

    def added_service(self, added: AddedTrain, by_number: Mapping[str, Candidate], place: str) -> Service:
        stock = self._stock(added.train_type, f"{place}.train_type") if added.train_type else None
        if added.stops and stock:
            stops = [self.network.station_id(stop, f"{place}.stops") for stop in added.stops]
            if any(a == b for a, b in pairwise(stops)):
                raise UserError("the same stop comes twice in a row", "Remove one.", place=f"{place}.stops")
            train = self.times.new_train(stops, stock, self.settings.added_dwell_s)
        else:
            train = _published_train(by_number, str(added.like), f"{place}.like")
            train = self.times.with_stock(train, stock) if stock else train
        train = train.numbered(added.train_no).leaving_at(added.departure_s)
        return Service((train.not_run(), train), "add" if added.required else None)

    def extras(self) -> Iterator[Candidate]:
        settings = self.settings
        bought = [train_type for train_type, sets in settings.buy.items() if sets]
        patterns = [train for train in self.trains if self._may_change(train)]
        for train_type in dict.fromkeys(bought if settings.extra_types is None else settings.extra_types):
            if self.types[train_type]["is_reserved"]:
                yield from extra_trains(self.types[train_type], patterns, self.times, settings.extra_routes)

    def _may_change(self, train: Candidate) -> bool:
        if not train.sells_seats or self.corridor is None:
            return train.sells_seats
        on_it = [frozenset(section) in self.corridor for section in pairwise(train.stations)]
        shared_km = (train.km[1:] - train.km[:-1])[on_it].sum()
        needed_km = self.settings.corridor_share * min(train.km[-1], self.corridor_km)
        return any(on_it) and shared_km >= needed_km - 1e-6

    def _variants(self, train: Candidate) -> list[Candidate]:
        settings, patterns = self.settings, [train]
        if settings.twins and (settings.twin_types is None or train.train_type in settings.twin_types):
            twin = train.stopping_at(self.twin_stops[train.train["train_class"]], self.network, settings.added_dwell_s)
            patterns += [twin] if twin.added_stops else []
        others = [self.types[name] for name in dict.fromkeys(settings.other_stock.get(train.train_type, ()))]
        patterns += [
            replace(self.times.with_stock(pattern, stock), has_other_stock=True)
            for stock in others
            if stock["train_type"] != train.train_type and self.times.can_work(stock, train)
            for pattern in patterns
        ]
        return [*patterns, *shifts_of(patterns, settings.shifts_min)]

    def _check_type_names(self) -> None:
        settings = self.settings
        replacements = [name for names in settings.other_stock.values() for name in names]
        for name in settings.buy:
            self._stock(name, "plan.buy")
        for key, names in (
            ("twin_types", settings.twin_types or []),
            ("extra_types", settings.extra_types or []),
            ("other_stock", [*settings.other_stock, *replacements]),
        ):
            for name in names:
                if not self._stock(name, f"plan.{key}")["is_reserved"]:
                    cure = "The plan changes reserved trains only; `[[plan.add]]` adds a train of any type."
                    raise UserError(f"`{name}` trains are not reserved", cure, place=f"plan.{key}")

    def _stock(self, name: str, place: str) -> dict[str, Any]:
        if name not in self.types:
            close = difflib.get_close_matches(name.casefold(), self.types, n=1)
            cure = f"Did you mean `{close[0]}`?" if close else f"The types are: {', '.join(self.types)}."
            raise UserError(f"there is no train type `{name}`", cure, place=place)
        return self.types[name]


def shifts_of(patterns: Sequence[Candidate], shifts_min: Collection[int]) -> list[Candidate]:
    """Each pattern at each other time, as long as it still starts within the service day."""
    return [
        pattern.shifted(minutes)
        for minutes in sorted(set(shifts_min) - {0})
        for pattern in patterns
        if pattern.start_s + 60 * minutes >= 0
    ]
