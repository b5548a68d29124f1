"""A made-up line whose tickets come from known parameters. The benchmark uses it too."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from data_contracts.settings.choice import ChoiceSettings
from data_contracts.tables.choice import ANY_DAY
from models.choice.accuracy import TicketedDay, score, seat_split
from models.choice.calibration import calibrate
from models.choice.parameters import default_parameters, with_class_costs
from models.choice.simulation import Passengers, Population
from tests.support import line_network, timetable_of

STATIONS = "ABCDEF"
NETWORK = line_network(STATIONS, km=50.0)
_TYPES = {"puyuma": (26, 0.5), "tze_chiang": (32, 0.7), "chu_kuang": (40, 0.9), "local": (48, 1)}
"""Minutes a section, and the chance of stopping at a station."""


def random_timetable(random, trains=48):
    """Every day has other trains, so nothing can be learned of a train number."""
    runs = {}
    for number in range(trains):
        train_type = random.choice(list(_TYPES))
        minutes, stop_chance = _TYPES[train_type]
        clock, calls = int(random.uniform(6, 20) * 60) * 60, []
        for station in STATIONS[: random.choice([4, 6, 6])]:
            dwell = 120 * (random.random() < stop_chance)
            calls.append((station, clock, clock + dwell))
            clock += dwell + minutes * 60
        runs[str(number)] = (train_type, calls)
    return timetable_of(runs)


def random_od(random, trips_a_cell=60):
    cells = [(hour, a, b) for a, b in combinations(STATIONS, 2) for hour in range(7, 22)]
    od = pl.DataFrame(cells, ["hour", "origin_id", "destination_id"], orient="row")
    return od.with_columns(trips=random.poisson(trips_a_cell * random.lognormal(0, 0.4, len(cells))))


def true_parameters(random):
    """Tastes well away from the defaults, and unlike between groups and bands."""
    parameters = with_class_costs(default_parameters(), ["tilting", "tze_chiang", "chu_kuang", "local"])
    values = {}
    for name, default in parameters.values.items():
        change = random.normal(0, 0.7) + random.normal(0, 0.4, default.shape)
        if name in ("early_weight", "late_weight"):
            values[name] = default * np.exp(change)
        elif name.endswith("_weight") or name.startswith("class:"):
            values[name] = default + change
    return replace(parameters.updated(values), shares=random.dirichlet([5, 5, 5]))


def ticketed_day(random, truth):
    """As real tickets do, these show the hour in which people left, and nothing of those who gave up."""
    timetable = random_timetable(random)
    outcome = Passengers.draw(random_od(random), timetable, NETWORK, truth, seed=random.integers(100, 10**6)).simulate()
    od = (
        outcome.rides.join(timetable.stops, left_on=["train_no", "origin_seq"], right_on=["train_no", "stop_seq"])
        .group_by("origin_id", "destination_id", hour=pl.col("departure_s") // 3600 % 24)
        .agg(trips=pl.col("passengers").sum())
    )
    return TicketedDay.of(Population.draw(od, timetable, NETWORK, ChoiceSettings(), seed=1), outcome.loads)


def unseen_day_errors(seed):
    """The load-factor error on a fourth day, after a calibration on three."""
    random = np.random.default_rng(seed)
    truth = true_parameters(random)
    *fitted, unseen = (ticketed_day(random, truth) for _ in range(4))
    start = with_class_costs(default_parameters(), ["tilting", "tze_chiang", "chu_kuang", "local"])
    found = calibrate({"weekday": fitted}, start, ChoiceSettings()).parameters[ANY_DAY]
    loads = {
        "calibrated": unseen.simulated(found),
        "uncalibrated": unseen.simulated(start),
        "seat_split": seat_split(unseen.population),
        "truth": unseen.simulated(truth),
    }
    return {name: score([unseen], [values]).load_error for name, values in loads.items()}
