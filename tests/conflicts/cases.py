"""Small timetables and DISPLIB problems, drawn at random."""

import random
from dataclasses import replace
from itertools import pairwise

import polars as pl

from data_contracts.displib import DisplibProblem
from data_contracts.tables.network import SECTIONS, STATIONS
from tests.support import line_network, timetable_of


def run(stations, leaves_s, run_s=300, dwell_s=60, passes=""):
    """A train's calls, leaving its first station at `leaves_s`."""
    calls, arrival_s = [(stations[0], leaves_s - dwell_s, leaves_s)], leaves_s + run_s
    for station in stations[1:]:
        calls.append((station, arrival_s, arrival_s + (0 if station in passes else dwell_s)))
        arrival_s = calls[-1][2] + run_s
    return calls


def timetable(**trains):
    return timetable_of({name: ("local", calls) for name, calls in trains.items()})


def random_line(seed, trains=4, stations="ABCD", within_s=900, from_s=30_000):
    draw = random.Random(seed)
    layouts = {station: draw.choice(["I", "II", "III", "IV"]) for station in stations}
    network = line_network(stations, [draw.choice([1, 1, 2, 3]) for _ in pairwise(stations)], layouts=layouts)
    runs = {}
    for number in range(trains):
        way = stations[:: draw.choice([1, -1])]
        way = draw.choice([way, way, way[1:], way[:-1], way[:2] + way[0]])
        is_express = draw.random() < 0.5 and way[0] != way[-1]
        run_s = draw.randrange(120, 240) if is_express else draw.randrange(240, 420)
        calls = run(way, from_s + draw.randrange(within_s), run_s, draw.choice([30, 60, 200]), way[1:-1] * is_express)
        runs[f"T{number}"] = "puyuma" if is_express else "local", calls
    return network, timetable_of(runs)


def random_displib(seed, trains=3, blocks=3):
    """Trains both ways over blocks of one or two tracks. Some start on a track, and some have a deadline."""
    draw = random.Random(seed)
    tracks, release = [draw.choice([1, 2]) for _ in range(blocks)], draw.choice([0, 0, 4])
    problem = {"trains": [], "objective": []}
    for train in range(trains):
        way = list(range(blocks))[:: draw.choice([1, -1])][draw.choice([0, 0, 1]) :]
        layers = [
            [
                {
                    "min_duration": draw.randrange(9),
                    "resources": [{"resource": f"{block}/{track}", "release_time": release}],
                }
                for track in range(tracks[block])
            ]
            for block in way
        ]
        if draw.random() < 0.3:
            layers[0] = [draw.choice(layers[0]) | {"start_ub": 0}]
        else:
            layers = [[{"start_ub": 0, "min_duration": draw.randrange(9)}], *layers]
        layers.append([{"start_ub": 30} if draw.random() < 0.2 else {}])
        operations = []
        for layer, following in pairwise([*layers, []]):
            first = len(operations) + len(layer)
            operations += [
                operation | {"successors": list(range(first, first + len(following)))} for operation in layer
            ]
        problem["trains"].append(operations)
        for position in (len(operations) - 1, draw.randrange(len(operations))):
            costs = {"threshold": draw.randrange(20), "coeff": draw.randrange(3), "increment": draw.choice([0, 0, 5])}
            problem["objective"].append({"type": "op_delay", "train": train, "operation": position, **costs})
    return DisplibProblem.model_validate(problem)


def junction_network():
    """A double line from A that parts for C and D at the signal station J."""
    stations = {"station_id": list("AJCD"), "name": list("AJCD"), "kind": [None, "operating", None, None]}
    sections = {"from_station_id": list("AJJ"), "to_station_id": list("JCD"), "km": 5.0, "tracks": 2}
    return replace(
        line_network(),
        stations=STATIONS.conform(pl.DataFrame(stations)),
        sections=SECTIONS.conform(pl.DataFrame(sections)),
    )
