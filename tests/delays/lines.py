"""Small railways to disturb."""

import numpy as np

from models.delays.ordering import published_events
from tests.support import line_network, timetable_of

STATIONS = "ABCDEFG"


def journey(start_s, stations=STATIONS, run_s=420, dwell_s=60):
    """Calls for `timetable_of`. With no dwell, the train passes."""
    return [
        (name, start_s + i * (run_s + dwell_s) - dwell_s, start_s + i * (run_s + dwell_s))
        for i, name in enumerate(stations)
    ]


def events_of(trains, network=None):
    return published_events(network or line_network(STATIONS), timetable_of(trains), least_dwell_s=30)


def mixed_trains(seed, count=40):
    """Locals and expresses both ways at random times, and so with conflicts."""
    random, trains = np.random.default_rng(seed), {}
    for number in range(count):
        start_s, stations = int(random.integers(360, 1320)) * 60, STATIONS[:: random.choice([1, -1])]
        is_local = random.random() < 0.6
        calls = journey(start_s, stations) if is_local else journey(start_s, stations, run_s=300, dwell_s=0)
        trains[str(number)] = ("local" if is_local else "puyuma", calls)
    return trains
