"""The delay simulation on the real timetables and live boards of March 2026: its speed, and how well it fits.

python -m benchmarks.delays [--resolve-s SECONDS]
"""

from __future__ import annotations

import argparse
import shutil
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from assets.delays.fitting import observed_days
from assets.framework import MonthContext
from assets.storage.scaffold import create_workspace
from benchmarks.measure import REAL_DATA, measured, print_table
from data_contracts.settings.delays import DelaySettings
from data_contracts.settings.resolve import ResolveSettings
from data_contracts.tables.delays import DELAY_READINGS
from data_contracts.tables.timetable import TIMETABLE_STOPS
from models.conflicts.resolution import resolve
from models.delays.disturbances import Disturbances
from models.delays.events import Events
from models.delays.fit import fit_disturbances
from models.delays.ordering import published_events, resolved_events
from models.delays.propagation import Propagation
from models.delays.punctuality import primary_batches, simulate
from models.delays.readings import match_readings
from models.timetable import Timetable
from tests.delays.plain import PlainSimulation
from tests.support import refresh

DAY = date(2026, 3, 8)
SETTINGS = DelaySettings(days=1000)
PLAIN_DAYS = 10


def load(folder: Path) -> MonthContext:
    workspace = create_workspace(folder)
    shutil.copy(REAL_DATA / "tra" / "timetables" / "2026-03.zip", workspace.inbox / "timetables")
    shutil.copytree(REAL_DATA / "tra" / "delays", workspace.inbox / "delays" / "tdx", copy_function=shutil.copyfile)
    reading = {"network", "timetable_files", "seat_files", "live_board_files"}
    refresh(workspace, only={*reading, "timetables", "station_layouts", "delay_readings"})
    return MonthContext(workspace, f"{DAY:%Y-%m}")


def report_fit(context: MonthContext) -> Disturbances:
    with measured() as fitting:
        matched = match_readings(context.read(DELAY_READINGS), context.read(TIMETABLE_STOPS))
        fit = fit_disturbances(observed_days(context, matched), SETTINGS)
    print(f"Fit, and once more without each day: {fitting}\n{fit.disturbances}\n")
    rows = [
        [
            grouped_by,
            label,
            readings,
            f"{real_s:.0f}",
            f"{mean_s:.0f}",
            f"{mean_s / real_s - 1:+.0%}",
            f"{real:.1%}",
            f"{share:.1%}",
        ]
        for label, readings, real_s, mean_s, real, share, grouped_by in fit.comparison.filter(
            pl.col("real_mean_delay_s") > 0
        ).rows()
    ]
    print_table(["Group", "", "Readings", "Real, s", "Simulated, s", "Error", "Real on time", "Simulated"], rows)
    left_out = fit.comparison.filter(grouped_by="day_left_out")
    readings, real_s = left_out["readings"].to_numpy(), left_out["real_mean_delay_s"].to_numpy()
    others_s = (readings @ real_s - readings * real_s) / (readings.sum() - readings)
    for name, guess_s in (("simulation", left_out["simulated_mean_delay_s"].to_numpy()), ("other days", others_s)):
        print(f"Days left out, from the {name}: {guess_s.round()} s, off by {np.abs(guess_s - real_s).mean():.1f} s")
    return fit.disturbances


def report_speed(events: Events, disturbances: Disturbances) -> None:
    primary_s = next(primary_batches(events, disturbances, PLAIN_DAYS, seed=1))
    compiled_s = Propagation(events, SETTINGS.recovery_share).run(primary_s, disturbances.running_supplement).seconds
    plain = PlainSimulation(events.calls, events.precedences, SETTINGS.recovery_share, disturbances.running_supplement)
    with measured() as baseline:
        plain_s = np.array([plain.delays(day) for day in primary_s])
    with measured() as ours:
        simulate(events, disturbances, SETTINGS, seed=1)
    calm = simulate(events, disturbances.more_often(0), SETTINGS, seed=1)
    print(f"\n{len(events):,} events and {events.links.height:,} precedences")
    print(f"Largest difference from the baseline: {np.abs(plain_s - compiled_s).max():.3f} s")
    print(f"Largest delay with no disturbance: {calm.stops['mean_delay_s'].to_numpy().max():g} s")
    scaled_s = baseline.seconds * SETTINGS.days / len(primary_s)
    rows = [
        ["railscope, with every table", ours],
        [f"Plain Python, delays only, from {len(primary_s)} days", f"{scaled_s:.0f} s"],
    ]
    print_table([f"{SETTINGS.days:,} days", "Time"], rows)


def report_punctuality(timetables: dict[str, Events], disturbances: Disturbances) -> None:
    rows = []
    for name, events in timetables.items():
        whole = simulate(events, disturbances, SETTINGS, seed=1).summary.filter(grouped_by="all").row(0, named=True)
        rows.append(
            [name, f"{whole['mean_delay_s']:.0f}", f"{whole['knock_on_delay_s']:.0f}", f"{whole['on_time_share']:.1%}"]
        )
    print_table([f"Timetable of {DAY}", "Mean delay, s", "Of it knock-on", "On time"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resolve-s", type=float, default=60, help="time for resolving the timetable's conflicts")
    limit_s = parser.parse_args().resolve_s
    with tempfile.TemporaryDirectory() as folder:
        context = load(Path(folder) / "workspace")
        disturbances = report_fit(context)
        network, published = context.network_on(DAY), context.timetable_on(DAY)
    stops = resolve(network, published, ResolveSettings(time_limit_s=limit_s)).stops
    resolved = resolved_events(network, Timetable(published.trains, stops), SETTINGS.least_dwell_s)
    report_speed(resolved, disturbances)
    timetables = {"published": published_events(network, published, SETTINGS.least_dwell_s), "resolved": resolved}
    report_punctuality(timetables, disturbances)


if __name__ == "__main__":
    main()
