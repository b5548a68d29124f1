"""Seeded light-rail cases over the range of real trams and signals, and the grid of the mixed-traffic study."""

from itertools import product

import numpy as np

from data_contracts.cases.light_rail import Lane, LightRailCase
from models.light_rail.shared_lane import SharedLane


def random_case(point_type, seed):
    draw = np.random.default_rng(seed).uniform
    point = {"name": "P", "type": point_type, "speed_in_kmh": draw(25, 50), "speed_out_kmh": draw(25, 50)}
    if point_type == "turnback":
        point |= {"tracks": 1 + seed % 2, "platform_to_crossover_m": draw(5, 30), "crossover_length_m": draw(25, 60)}
        point |= {"switch_speed_kmh": draw(10, 25), "route_setting_m": draw(130, 250)}
        point |= {"straight_speed_kmh": draw(15, 25)} if seed % 3 == 0 else {}
    elif point_type != "stop":
        point |= {"right_of_way": "B", "green_s": draw(30, 90), "red_s": draw(30, 120)}
    if point_type == "far_side_stop":
        point |= {"crossing_width_m": draw(15, 40), "crossing_to_platform_m": draw(5, 20)}
        point |= {"crossing_speed_kmh": draw(15, 25)} if seed % 3 == 0 else {}
    tram = {"train_length_m": draw(25, 45), "acceleration_ms2": draw(1, 1.3), "deceleration_ms2": draw(1.1, 1.5)}
    return LightRailCase(**tram, speed_kmh=40, dwell_s=draw(15, 45), points=[point])


def study_grid(cycles_s=(60, 90, 120, 150, 180, 210, 240), **habits):
    for cycle_s, share, cars, is_far_side in product(cycles_s, (1 / 3, 2 / 3), (400, 800, 1200), (False, True)):
        yield SharedLane(cars, 25, Lane(**habits), cycle_s * share, cycle_s * (1 - share), is_far_side)
