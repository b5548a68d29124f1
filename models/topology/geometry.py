"""Distances between positions, given as (latitude, longitude) in degrees."""

from __future__ import annotations

import math

import numpy as np

Position = tuple[float, float]
EARTH_RADIUS_KM = 6371.0088
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def km_between(a: Position, b: Position) -> float:
    """The great-circle distance."""
    lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


def offsets_km(origin: Position, points: np.ndarray) -> np.ndarray:
    """How far north and east of `origin` each point lies, on a flat map that is true near `origin`."""
    return (points - origin) * (_KM_PER_DEGREE, _KM_PER_DEGREE * math.cos(math.radians(origin[0])))


def km_from_course(position: Position, course: np.ndarray) -> float:
    """The distance to the nearest point of a line drawn through two or more positions."""
    points = offsets_km(position, course)
    starts, steps = points[:-1], np.diff(points, axis=0)
    along = np.clip(-(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12), 0, 1)
    return float(np.linalg.norm(starts + along[:, None] * steps, axis=1).min())
