"""The compiled core: each passenger's order of trains, booking, and boarding from the platform.

A passenger's order is never stored. It is drawn again, always the same, from random numbers that depend only on the
seed and the passenger. In the logit model three nests race: the trains before, in and after the passenger's hour.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

NO_RIDE = -1
_ANY, _EARLY_BOOKING, _BOOKING, _PLATFORM = range(4)


class Crowd(NamedTuple):
    """One entry a passenger, except `booking_order`, which lists the passengers."""

    cell: np.ndarray
    taste: np.ndarray
    """Group × bands + band."""
    wished_minute: np.ndarray
    would_stand: np.ndarray
    """Stands on the preferred reserved train rather than sit on another."""
    first_draw: np.ndarray
    """The uniform number that picks the first choice in its nest."""
    stream: np.ndarray
    """Where the passenger's own random numbers start."""
    booking_order: np.ndarray
    clocks: np.ndarray
    """For each nest, a standard exponential draw. The nest with the least clock ÷ appeal is tried first."""


class Menu(NamedTuple):
    cell_start: np.ndarray
    cell_end: np.ndarray
    """The run of rides that anyone in the cell might accept."""
    cell_hour: np.ndarray
    minute: np.ndarray
    hour: np.ndarray
    appeal: np.ndarray
    """exp(−cost) by group and ride."""
    timing: np.ndarray
    """exp(−cost) by taste and minutes from the wish, which is in the middle. Zero where it is not acceptable."""
    bands: int
    is_ranked: bool


class Trains(NamedTuple):
    """`board`, `alight` and `quota` are by ride, the rest by leg."""

    board: np.ndarray
    alight: np.ndarray
    quota: np.ndarray
    is_reserved: np.ndarray
    seats: np.ndarray
    room: np.ndarray
    unallotted: np.ndarray
    turn: np.ndarray
    """The leg's place in the order of departures."""
    booked: np.ndarray
    load: np.ndarray


@njit(cache=True)
def _uniform(stream: np.uint64, draw: int) -> float:
    """SplitMix64, strictly between 0 and 1."""
    z = stream + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@njit(cache=True, inline="always")
def nest_of(ride_hour: int, own_hour: int) -> int:
    return 1 + int(ride_hour > own_hour) - int(ride_hour < own_hour)


@njit(cache=True, inline="always")
def _is_below(values: np.ndarray, limits: np.ndarray, first: int, end: int) -> bool:
    leg = first
    while leg < end and values[leg] < limits[leg]:
        leg += 1
    return leg == end


# The function allocates nothing, and counting references to its two dozen arrays would triple its time.
@njit(cache=True, _nrt=False)
def _best_ride(passenger: int, stage: int, now: int, crowd: Crowd, menu: Menu, trains: Trains, work: np.ndarray) -> int:
    """The first ride in the passenger's order that is open at this stage."""
    cell, taste = crowd.cell[passenger], crowd.taste[passenger]
    start, end, own_hour = menu.cell_start[cell], menu.cell_end[cell], menu.cell_hour[cell]
    group, shift = taste // menu.bands, menu.timing.shape[1] // 2 - crowd.wished_minute[passenger]
    weights, sums, times = work[0], work[1], work[2]
    sums[0] = sums[1] = sums[2] = 0.0
    for ride in range(start, end):
        weights[ride - start] = menu.appeal[group, ride] * menu.timing[taste, menu.minute[ride] + shift]
        sums[nest_of(menu.hour[ride], own_hour)] += weights[ride - start]
    for nest in range(3):
        times[nest] = crowd.clocks[passenger, nest] / sums[nest] if sums[nest] > 0 else np.inf

    for attempt in range(end - start):
        nest = 1 if times[1] <= min(times[0], times[2]) else (0 if times[0] <= times[2] else 2)
        if sums[nest] == 0:
            break
        chosen = NO_RIDE
        draw = _uniform(crowd.stream[passenger], 2 * attempt) if attempt else crowd.first_draw[passenger]
        left = draw * sums[nest]
        for ride in range(start, end):
            weight = weights[ride - start]
            if menu.is_ranked:
                if weight > 0 and (chosen == NO_RIDE or weight > weights[chosen - start]):
                    chosen = ride
            elif weight > 0 and nest_of(menu.hour[ride], own_hour) == nest:
                chosen, left = ride, left - weight
                if left <= 0:
                    break
        if stage == _ANY or chosen == NO_RIDE or _is_open(chosen, stage, now, crowd.would_stand[passenger], trains):
            return chosen
        weights[chosen - start] = 0.0
        if not menu.is_ranked:
            sums[nest] = 0.0
            for ride in range(start, end):
                if nest_of(menu.hour[ride], own_hour) == nest:
                    sums[nest] += weights[ride - start]
            wait = -np.log(_uniform(crowd.stream[passenger], 2 * attempt + 1))
            times[nest] = times[nest] + wait / sums[nest] if sums[nest] > 0 else np.inf
    return NO_RIDE


@njit(cache=True, _nrt=False)
def _is_open(ride: int, stage: int, now: int, would_stand: bool, trains: Trains) -> bool:
    first, end = trains.board[ride], trains.alight[ride]
    if stage == _PLATFORM:
        return trains.turn[first] > now and _is_below(trains.load, trains.room, first, end)
    if not trains.is_reserved[first]:
        return True
    if stage == _EARLY_BOOKING:
        # Until the release, `booked` counts only the seats that no allocation sets aside.
        return trains.quota[ride] > 0 or _is_below(trains.booked, trains.unallotted, first, end)
    has_room = _is_below(trains.load, trains.room, first, end)
    return has_room and (would_stand or _is_below(trains.booked, trains.seats, first, end))


@njit(cache=True, _nrt=False)
def _take(ride: int, trains: Trains) -> bool:
    """Put one passenger on a ride that has room. True if there is a seat."""
    first, end = trains.board[ride], trains.alight[ride]
    is_reserved = trains.is_reserved[first]
    is_seated = _is_below(trains.booked if is_reserved else trains.load, trains.seats, first, end)
    for leg in range(first, end):
        trains.load[leg] += 1
        trains.booked[leg] += is_seated and is_reserved
    return is_seated


@njit(cache=True)
def travel(
    crowd: Crowd, menu: Menu, trains: Trains, departures: np.ndarray, has_allocations: bool, work: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each passenger's first choice, the ride taken, and whether seated. `departures` is the legs in order of time."""
    count = len(crowd.cell)
    first_choice, taken = np.empty(count, np.int64), np.empty(count, np.int64)
    is_seated = np.zeros(count, np.bool_)
    # Plain integers, so that Numba compiles one `_best_ride` and not one for each constant.
    anything, early, booking, platform = (
        np.int64(_ANY),
        np.int64(_EARLY_BOOKING),
        np.int64(_BOOKING),
        np.int64(_PLATFORM),
    )
    dawn = np.int64(-1)
    for passenger in range(count):
        first_choice[passenger] = _best_ride(passenger, anything, dawn, crowd, menu, trains, work)
        taken[passenger] = NO_RIDE

    if has_allocations:
        for passenger in crowd.booking_order:
            ride = first_choice[passenger]
            if ride != NO_RIDE and not _is_open(ride, early, dawn, crowd.would_stand[passenger], trains):
                ride = _best_ride(passenger, early, dawn, crowd, menu, trains, work)
            if ride != NO_RIDE and trains.is_reserved[trains.board[ride]]:
                for leg in range(trains.board[ride], trains.alight[ride]):
                    trains.load[leg] += 1
                    trains.booked[leg] += trains.quota[ride] <= 0
                trains.quota[ride] -= 1
                taken[passenger], is_seated[passenger] = ride, True
        for leg in range(len(departures)):
            trains.booked[leg] = trains.load[leg]

    # Each departure has a linked list of those waiting for it, and `wanted` is the ride that each waits for.
    queue, behind = np.empty(len(departures), np.int64), np.empty(count, np.int64)
    wanted, waiting = np.empty(count, np.int64), np.empty(count, np.int64)
    for leg in range(len(departures)):
        queue[leg] = -1
    for passenger in crowd.booking_order:
        ride = first_choice[passenger]
        if ride == NO_RIDE or taken[passenger] != NO_RIDE:
            continue
        if not _is_open(ride, booking, dawn, crowd.would_stand[passenger], trains):
            ride = _best_ride(passenger, booking, dawn, crowd, menu, trains, work)
        if ride != NO_RIDE and trains.is_reserved[trains.board[ride]]:
            taken[passenger], is_seated[passenger] = ride, _take(ride, trains)
            continue
        if ride == NO_RIDE:
            ride = _best_ride(passenger, platform, dawn, crowd, menu, trains, work)
        if ride != NO_RIDE:
            wanted[passenger], behind[passenger] = ride, queue[trains.board[ride]]
            queue[trains.board[ride]] = passenger

    for now in range(len(departures)):
        passenger, size = queue[departures[now]], 0
        while passenger >= 0:
            place = int(_uniform(crowd.stream[passenger], -1 - now) * (size + 1))
            waiting[size] = waiting[place]
            waiting[place] = passenger
            passenger, size = behind[passenger], size + 1
        for place in range(size):
            passenger = waiting[place]
            ride = wanted[passenger]
            if _is_below(trains.load, trains.room, trains.board[ride], trains.alight[ride]):
                taken[passenger], is_seated[passenger] = ride, _take(ride, trains)
                continue
            ride = _best_ride(passenger, platform, now, crowd, menu, trains, work)
            if ride != NO_RIDE:
                wanted[passenger], behind[passenger] = ride, queue[trains.board[ride]]
                queue[trains.board[ride]] = passenger
    return first_choice, taken, is_seated
