"""The frames that this package works on. Stations are numbers from 0, and times seconds from one day's midnight.

trips: origin, destination, persons, timing, second (null if unknown), train (null if none is named),
    service_lag (days since the named train's service date; null if unknown)
calls: run (one train on one day), service_lag, train, is_reserved, stop_seq, station, arrival, departure;
    only where passengers may board, in order of run and stop
"""

from enum import IntEnum

HOUR_S = 3_600
LONGEST_RUN_DAYS = 2
"""A train is followed for so many days after its service date."""


class Timing(IntEnum):
    """What a trip's day and time stand for."""

    START = 0
    """Boarding, purchase or gate entry."""
    SERVICE_DAY = 1
    """Likewise, but the named train may leave the origin on a later day."""
    UNDER_WAY = 2
    """A payment during or after the trip."""
    EXIT = 3
    EXIT_HOUR = 4
    """The start of the hour in which the passengers left."""
