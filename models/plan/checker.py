"""Check a finished plan against every constraint, from its frames alone. It shares no code with the solver."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from models.timetable import Timetable

if TYPE_CHECKING:
    from models.plan.problem import Brief
    from models.plan.resources import Resources

_PAIR = ["origin_id", "destination_id"]


def plan_faults(
    brief: Brief, resources: Resources, planned: Timetable, allocations: pl.DataFrame
) -> dict[str, list[str]]:
    """What is wrong, by constraint family. `resources` are the fleet and crew that the plan says it may use."""
    trains, published = _trains(planned), _trains(brief.published)
    rides = _rides(planned, allocations)
    return {
        "trains": _train_faults(brief, trains, published),
        "seats": _seat_faults(trains, allocations, rides),
        "demand": _demand_faults(brief.demand, rides),
        "line": _line_faults(brief, planned, trains),
        "fleet": _fleet_faults(resources, trains, published),
        "crew": _crew_faults(resources, trains),
    }


def passenger_worth(brief: Brief, allocations: pl.DataFrame) -> float:
    """The objective without the weights on candidates."""
    settings, network = brief.settings, brief.network
    return sum(
        seats
        * (
            settings.passenger_weight
            + settings.distance_weight * network.distances_from(a)[b] ** settings.distance_exponent
        )
        for a, b, seats in allocations.select(*_PAIR, "seats").iter_rows()
    )


def _trains(timetable: Timetable) -> dict[str, dict[str, Any]]:
    calls = timetable.stops.group_by("train_no").agg("station_id", "arrival_s", "departure_s", "is_stop")
    return {row["train_no"]: row for row in timetable.trains.join(calls, on="train_no").iter_rows(named=True)}


def _train_faults(brief: Brief, trains: dict[str, dict], published: dict[str, dict]) -> list[str]:
    settings, faults = brief.settings, []
    corridor = None if brief.corridor is None else set(brief.corridor)
    may_give_way = bool(brief.tightened)
    for number, old in published.items():
        new = trains.get(number)
        is_free = old["is_reserved"] and old["task"] == "passenger" and number not in settings.pin
        is_free = is_free and (corridor is None or len(corridor.intersection(old["station_id"])) > 1)
        if number in settings.ban:
            faults += [f"banned train {number} runs"] if new else []
        elif new is None:
            faults += [] if is_free and (settings.may_cancel or may_give_way) else [f"train {number} is missing"]
        elif not is_free:
            is_same = all(
                new[key] == old[key]
                for key in ("train_type", "seats", "station_id", "arrival_s", "departure_s", "is_stop")
            )
            faults += [] if is_same else [f"train {number} may not change, but does"]
        else:
            faults += [f"train {number} {fault}" for fault in _variant_faults(brief, old, new, may_give_way)]
    for added in settings.add:
        if added.required and (
            added.train_no not in trains or trains[added.train_no]["departure_s"][0] != added.departure_s
        ):
            faults.append(f"added train {added.train_no} does not run at {added.departure}")
    for number in trains.keys() - published.keys():
        if not all(b in brief.network.neighbours[a] for a, b in pairwise(trains[number]["station_id"])):
            faults.append(f"train {number} leaves the line")
    return faults


def _variant_faults(brief: Brief, old: dict, new: dict, may_give_way: bool) -> list[str]:
    settings = brief.settings
    if new["station_id"] != old["station_id"]:
        return ["takes another way"]
    faults = []
    if (new["departure_s"][0] - old["departure_s"][0]) / 60 not in (0, *settings.shifts_min) and not may_give_way:
        faults.append("moves by a shift that is not offered")
    if new["train_type"] not in (old["train_type"], *settings.other_stock.get(old["train_type"], ())):
        faults.append("has stock that is not offered")
    if any(before and not after for before, after in zip(old["is_stop"], new["is_stop"], strict=True)):
        faults.append("loses a stop")
    needed_s = np.subtract(old["arrival_s"][1:], old["departure_s"][:-1])
    for i, station in enumerate(new["station_id"]):
        if new["is_stop"][i] and not old["is_stop"][i]:
            if new["departure_s"][i] - new["arrival_s"][i] < settings.added_dwell_s:
                faults.append(f"dwells too briefly at {station}")
            if old["arrival_s"][i] == old["departure_s"][i]:
                needed_s[i - 1] += brief.network.rules.at(station).braking_s
                needed_s[i] += brief.network.rules.at(station).starting_s
    if (np.subtract(new["arrival_s"][1:], new["departure_s"][:-1]) < needed_s).any():
        faults.append("runs faster than it can")
    return faults


def _rides(planned: Timetable, allocations: pl.DataFrame) -> pl.DataFrame:
    """Each allocation with its stops; the nearest two where a train calls twice at a station."""
    stops = planned.stops.filter("is_stop").with_columns(call=pl.int_range(pl.len()).over("train_no"))
    board = stops.select("train_no", origin_id="station_id", board="call", hour=pl.col("departure_s") // 3600 % 24)
    alight = stops.select("train_no", destination_id="station_id", alight="call")
    return (
        allocations.join(board, ["train_no", "origin_id"])
        .join(alight, ["train_no", "destination_id"])
        .filter(pl.col("board") < pl.col("alight"))
        .sort(pl.col("alight") - pl.col("board"), "board")
        .unique(["train_no", *_PAIR], keep="first")
    )


def _seat_faults(trains: dict[str, dict], allocations: pl.DataFrame, rides: pl.DataFrame) -> list[str]:
    strays = allocations.join(rides, ["train_no", *_PAIR], "anti").select("train_no", *_PAIR)
    faults = [f"train {number} does not call at {a} and then {b}" for number, a, b in strays.iter_rows()]
    changes: dict[str, Counter[int]] = defaultdict(Counter)
    for number, board, alight, seats in rides.select("train_no", "board", "alight", "seats").iter_rows():
        if seats < 0 or seats != int(seats):
            faults.append(f"train {number} has an allocation of {seats} seats")
        changes[number][board] += seats
        changes[number][alight] -= seats
    for number, change in changes.items():
        load, train = max(accumulate(change[call] for call in sorted(change))), trains[number]
        if load > (train["seats"] if train["is_reserved"] else 0):
            faults.append(f"train {number} has {load} seats allotted on one leg, more than it can book")
    return faults


def _demand_faults(demand: pl.DataFrame, rides: pl.DataFrame) -> list[str]:
    """By Hall's theorem: in no run of hours may more seats leave than trips are wished then or the hour before."""
    pairs = rides.select(_PAIR).unique().sort(_PAIR).with_row_index()
    seats, wished = np.zeros((2, pairs.height, 24))
    for by_hour, frame, column in ((seats, rides, "seats"), (wished, demand, "trips")):
        known = frame.join(pairs, _PAIR)
        np.add.at(by_hour, (known["index"].to_numpy(), known["hour"].to_numpy()), known[column].to_numpy())
    too_many = seats.sum(axis=1) > wished.sum(axis=1) + 1e-5
    leaving, waiting = np.zeros_like(seats), np.roll(wished, 1, axis=1)
    for hours in range(23):
        leaving += np.roll(seats, -hours, axis=1)
        waiting += np.roll(wished, -hours, axis=1)
        # Fractions of a trip may add up to a passenger.
        too_many |= (leaving > np.ceil(waiting - 1e-9)).any(axis=1)
    return [f"{a} to {b} has more seats than passengers" for _, a, b in pairs.filter(too_many).iter_rows()]


def _entries(timetable: Timetable) -> Counter[tuple[str, str, int]]:
    return Counter(timetable.runs().select("from_station_id", "to_station_id", pl.col("entry_s") // 3600).iter_rows())


def _line_faults(brief: Brief, planned: Timetable, trains: dict[str, dict]) -> list[str]:
    faults, mode = [], brief.settings.line_limits
    today = Counter() if mode == "strict" else _entries(brief.published)
    tph = {(row["from_station_id"], row["to_station_id"]): row for row in brief.capacity.iter_rows(named=True)}
    entries = Counter() if mode == "off" else _entries(planned)
    for (a, b, hour), count in entries.items():
        if (a, b) not in tph:
            continue
        hours = range(72) if mode == "published_peak" else [hour]
        one_way, both = tph[a, b]["direction_tph"], tph[a, b]["both_tph"]
        if count > one_way + 1e-9 and count > max(today[a, b, h] for h in hours):
            faults.append(f"{count} trains run from {a} to {b} in hour {hour}")
        is_shared = (b, a) in tph and not math.isclose(both, one_way + tph[b, a]["direction_tph"])
        count += entries[b, a, hour]
        if is_shared and count > both + 1e-9 and count > max(today[a, b, h] + today[b, a, h] for h in hours):
            faults.append(f"{count} trains run between {a} and {b} in hour {hour}")
    for place, most in brief.tightened.items():
        count = sum(
            (station, departure_s // 3600) == (place.station_id, place.hour) and place.direction in (None, toward)
            for train in trains.values()
            for station, departure_s, toward in zip(
                train["station_id"], train["departure_s"], [*train["station_id"][1:], ""], strict=True
            )
        )
        if count > most:
            faults.append(f"{count} trains pass {place.station_id} in hour {place.hour}, tightened to {most}")
    return faults


def _fleet_faults(resources: Resources, trains: dict[str, dict], published: dict[str, dict]) -> list[str]:
    """Play the day through with real sets, bringing in a new one whenever a terminal has none ready."""
    events: dict[str, list[tuple[int, bool, str]]] = defaultdict(list)
    for train in trains.values():
        events[train["train_type"]] += [
            (train["departure_s"][0] - resources.preparation_s, True, train["station_id"][0]),
            (train["arrival_s"][-1] + resources.preparation_s, False, train["station_id"][-1]),
        ]
    faults = []
    for train_type, day in events.items():
        fleet = resources.fleet[train_type]
        ready: Counter[str] = Counter()
        brought: Counter[str] = Counter()
        most_busy = 0
        for _, is_leaving, terminal in sorted(day):
            if is_leaving and not ready[terminal]:
                brought[terminal] += 1
            else:
                ready[terminal] += -1 if is_leaving else 1
            most_busy = max(most_busy, brought.total() - ready.total())
        if most_busy > fleet.sets:
            faults.append(f"{most_busy} {train_type} sets are busy at once, of {fleet.sets}")
        if brought.total() > fleet.sets + fleet.saved_by_empty_runs:
            faults.append(f"the terminals need {brought.total()} {train_type} sets, of {fleet.sets}")
        for terminal in sorted(brought.keys() | ready.keys()):
            least, most = fleet.surplus.get(terminal, (0, 0))
            if not least <= brought[terminal] - ready[terminal] <= most:
                faults.append(f"{train_type} sets do not balance at {terminal}")
    return faults


def _crew_faults(resources: Resources, trains: dict[str, dict]) -> list[str]:
    faults = []
    for role, crew in resources.crew.items():
        staffed = [train for train in trains.values() if role != "conductor" or train["task"] == "passenger"]
        hours = sum(train["arrival_s"][-1] - train["departure_s"][0] for train in staffed) / 3600
        if hours > crew.hours + 1e-4:
            faults.append(f"{role}s work {hours:.1f} hours, of {crew.hours:.1f}")
    return faults
