"""Trams driven in small steps of time: a check on the formulas that shares no code and no algebra with them.

A driver accelerates whenever the limits ahead allow it. Each tram is sent as early as it can be without ever having
to slow for the one ahead. Positions are those of the tram's front.
"""

from dataclasses import dataclass
from math import ceil, inf, sqrt

import numpy as np

STEP_S = 0.02


@dataclass(frozen=True)
class Run:
    times: np.ndarray
    positions: np.ndarray
    speeds: np.ndarray
    arrives: float = inf
    departs: float = -inf

    def later(self, seconds):
        return Run(self.times + seconds, self.positions, self.speeds, self.arrives + seconds, self.departs + seconds)

    def passes(self, position):
        return self.times[np.argmax(self.positions > position + 1e-6)]


class Track:
    def __init__(self, case, point):
        self.case, self.point = case, point
        self.rise = case.acceleration_ms2 * case.acceleration_factor
        self.fall = case.deceleration_ms2 * case.braking_factor
        self.fast_in = (point.speed_in_kmh or case.speed_kmh) / 3.6
        self.fast_out = (point.speed_out_kmh or case.speed_kmh) / 3.6
        self.dwell = case.dwell_s if point.dwell_s is None else point.dwell_s
        self.has_platform = point.type != "crossing"
        # The platform's head is at 0, and so is the stop line unless the platform lies beyond the crossing.
        self.line = 0.0
        if point.type == "far_side_stop":
            self.line -= point.crossing_width_m + point.crossing_to_platform_m + case.train_length_m

    def drive(self, time, position, speed, end, limits, stops=()):
        """`limits` are (from, to, speed); `stops` are (position, dwell, not before), in order."""
        stops, rows, arrives, departs, stopped = list(stops), [], inf, -inf, None
        while position < end:
            rows.append((time, position, speed))
            allowed = speed + self.rise * STEP_S
            ahead = position + speed * STEP_S
            for start, stop, limit in limits:
                if position < stop:
                    allowed = min(allowed, sqrt(limit**2 + 2 * self.fall * max(start - ahead, 0)))
            if stops:
                place, dwell, not_before = stops[0]
                allowed = min(allowed, sqrt(2 * self.fall * max(place - ahead, 0)))
                if allowed == 0 and stopped is None:
                    stopped, position, speed = time, place, 0.0
                has_dwelt = dwell is None or (stopped is not None and time >= stopped + dwell)
                if has_dwelt and time >= not_before:
                    if dwell is not None:
                        arrives, departs = stopped, time
                    stops, stopped = stops[1:], None
            position += (speed + allowed) / 2 * STEP_S
            speed = allowed
            time += STEP_S
        rows.append((time, position, speed))
        return Run(*np.array(rows).T, arrives, departs)

    def through(self, start_s, green_at=None):
        """A run through the point, which waits for the signal until `green_at`."""
        limits = [(-inf, self.line, self.fast_in), (self.line, 0, self.fast_in)]
        stops = [(0.0, self.dwell, -inf)] if self.has_platform else []
        if green_at is not None and self.point.type == "near_side_stop":
            stops = [(0.0, self.dwell, green_at)]
        elif green_at is not None:
            stops = [(self.line, None, green_at), *stops]
            if self.point.crossing_speed_kmh:
                limits.append((self.line, 0, self.point.crossing_speed_kmh / 3.6))
        onwards = self.fast_out if self.has_platform or green_at is not None else self.fast_in
        origin = self.line - 20 - self.fast_in**2 / self.fall - 2 * self.case.train_length_m
        return self.drive(start_s, origin, self.fast_in, 600, [*limits, (0, inf, onwards)], stops)

    def is_clear(self, ahead, run):
        """A driver can always stop short of the tram ahead, but may draw up on sight once that leaves a platform."""
        tail = np.interp(run.times, ahead.times, ahead.positions, right=inf) - self.case.train_length_m
        needs = run.speeds**2 / (2 * self.fall)
        if self.has_platform:
            needs = np.where(run.times > ahead.departs, 0, needs)
            is_watched = run.times <= run.arrives
        else:
            # Further on, the follower takes up the speed of the tram ahead.
            is_watched = np.interp(run.times, ahead.times, ahead.speeds) < min(self.fast_in, self.fast_out) - 1e-6
            is_watched |= np.interp(run.times, ahead.times, ahead.speeds) >= self.fast_in - 1e-6
        return bool(np.all((run.positions + needs + self.case.safety_distance_m <= tail)[is_watched]))

    def earliest_start(self, ahead, free):
        early, late = ahead.times[0], ahead.times[-1]
        while late - early > STEP_S / 4:
            middle = (early + late) / 2
            early, late = (early, middle) if self.is_clear(ahead, free.later(middle)) else (middle, late)
        return late

    def next_green(self, run):
        """When a tram that the signal stops may go on; None if it is not stopped."""
        cycle = self.point.green_s + self.point.red_s
        enters = run.departs if self.point.type == "near_side_stop" else run.passes(self.line)
        # A tram bound for a far-side platform goes only if it will be standing there before red.
        done = run.arrives if self.point.type == "far_side_stop" else enters
        if done < enters // cycle * cycle + self.point.green_s:
            return None
        return ceil(enters / cycle) * cycle

    def headway(self, trams=40):
        free = self.through(0)
        if self.point.type == "stop":
            return self.earliest_start(free, free)
        ahead = self.through(-200 - self.dwell, green_at=0)
        for count in range(1, trams + 1):
            start = self.earliest_start(ahead, free)
            green_at = self.next_green(free.later(start))
            if green_at is not None:
                return green_at / count  # It leaves as the first did, and all repeats.
            ahead = free.later(start)
        return self.earliest_start(free, free)

    def turnback_headway(self):
        point, length = self.point, self.case.train_length_m
        switches = length + point.platform_to_crossover_m + point.crossover_length_m
        across, straight = point.switch_speed_kmh / 3.6, (point.straight_speed_kmh or inf) / 3.6
        sets_route = point.route_setting_m or self.fast_in**2 / (2 * self.fall) + self.case.safety_distance_m

        def leave(limit):
            return self.drive(0, 0, 0, switches, [(0, inf, min(limit, self.fast_out))]).times[-1]

        def enter(limit):
            limits = [(-inf, inf, self.fast_in), (-switches, inf, limit)]
            return self.drive(0, -switches - sets_route, self.fast_in, 1, limits, [(0.0, 0, -inf)])

        out_and_in = leave(straight) + enter(across).arrives
        if point.tracks == 1:
            return out_and_in + self.dwell
        tail_is_off = enter(straight).passes(-point.platform_to_crossover_m)
        return max(point.interlocking_s + leave(across) + tail_is_off, (out_and_in + self.dwell) / 2)


def simulated_headway(case, point):
    track = Track(case, point)
    return track.turnback_headway() if point.type == "turnback" else track.headway()
