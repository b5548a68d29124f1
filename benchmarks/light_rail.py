"""The light-rail formulas against the simulations of the trams' motion and of a shared lane.

python -m benchmarks.light_rail
"""

from __future__ import annotations

import numpy as np

from benchmarks.measure import print_table
from models.light_rail import lane_formulas, own_track
from models.light_rail.lane_simulation import LaneSimulation
from tests.light_rail.random_points import random_case, study_grid
from tests.light_rail.tram_motion import simulated_headway

CASES_A_TYPE = 100


def own_track_rows() -> list[list[object]]:
    rows: list[list[object]] = []
    for point_type in ("stop", "turnback", "crossing", "near_side_stop", "far_side_stop"):
        cases = [random_case(point_type, seed) for seed in range(CASES_A_TYPE)]
        errors = np.array(
            [own_track.safe_headway(c, c.points[0]).seconds / simulated_headway(c, c.points[0]) - 1 for c in cases]
        )
        rows.append(
            [point_type, len(cases), (abs(errors) <= 0.01).sum(), f"{errors.min():+.1%}", f"{errors.max():+.1%}"]
        )
    return rows


def shared_lane_row(saturation_headway_s: float) -> list[object]:
    lanes = list(study_grid(saturation_headway_s=saturation_headway_s))
    pairs = [(lane_formulas.safe_headway_s(lane), LaneSimulation(lane).safe_headway_s()) for lane in lanes]
    errors = np.array([abs(formula / simulated - 1) for formula, simulated in pairs if formula and simulated])
    saturated = pairs.count((None, None))
    disagree = len(pairs) - len(errors) - saturated
    return [saturation_headway_s, len(errors), f"{errors.mean():.1%}", f"{errors.max():.1%}", saturated, disagree]


def main() -> None:
    print_table(["Point", "Cases", "Within 1%", "Formula's least error", "Greatest"], own_track_rows())
    header = ["Saturation headway, s", "With capacity", "Mean error", "Worst", "Saturated in both", "In one only"]
    print_table(header, [shared_lane_row(headway_s) for headway_s in (1.8, 1.9, 2.0)])


if __name__ == "__main__":
    main()
