"""How often primary delays strike a railway, and how long they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from data_contracts.settings.delays import DisturbanceSettings
from models.delays.events import Doubles, Events, Floats

_LEAST_TAIL = 0.001
FACTOR_HOURS = (5, 10, 16, 21)
LONGEST_PRIMARY_S = 3600
"""Beyond this, dispatchers cancel and reorder trains, which the simulation does not."""


@dataclass(frozen=True)
class Disturbances:
    """The fields are those of `DisturbanceSettings`. The defaults stand in where there are no live boards."""

    origin_chance: float = 0.2
    dwell_chance: float = 0.55
    run_chance_per_km: float = 0.035
    scale_s: float = 18
    tail: float = 0.15
    running_supplement: float = 0.015
    day_variation: float = 0.2
    class_factors: Mapping[str, float] = field(default_factory=dict)
    """Multiplies the chances, by train class; 1 for any other class."""
    hour_factors: Mapping[int, float] = field(default_factory=lambda: dict.fromkeys(FACTOR_HOURS, 1.0))
    """Likewise at some hours of the day, and in a straight line between them."""

    def overridden(self, settings: DisturbanceSettings) -> Disturbances:
        return replace(self, **settings.model_dump(exclude_none=True))

    def more_often(self, factor: float) -> Disturbances:
        chances = ("origin_chance", "dwell_chance", "run_chance_per_km")
        return replace(self, **{name: getattr(self, name) * factor for name in chances})

    def chances(self, events: Events) -> Floats:
        """Of a primary delay just before each event, on a mean day."""
        rates = np.array([self.origin_chance, self.dwell_chance, self.run_chance_per_km])
        classes, class_numbers = events.classes
        by_class = np.array([self.class_factors.get(name, 1) for name in classes])
        by_minute = np.interp(
            np.arange(1440) / 60, list(self.hour_factors), list(self.hour_factors.values()), period=24
        )
        return (events.exposure @ rates * by_class[class_numbers] * by_minute[events.minutes]).astype(np.float32)

    def primary_delays(self, chances: Floats, draws: Floats, day_scores: Doubles) -> Floats:
        """Seconds, by day and event, from standard exponential `draws`.

        One draw decides both whether and how hard: it exceeds −log(chance) with that chance, and the excess is again
        exponential. So with the same draws, delays change smoothly with every parameter, which the fit relies on.
        """
        log_day_factors = (self.day_variation * day_scores - self.day_variation**2 / 2).astype(np.float32)
        with np.errstate(divide="ignore"):
            log_chances = np.log(chances)
        sizes = np.empty_like(draws)
        # A day at a time stays in the processor's cache.
        for size, draw, log_day_factor in zip(sizes, draws, log_day_factors, strict=True):
            excess = np.maximum(draw + np.minimum(log_chances + log_day_factor, 0), 0)
            if self.tail >= _LEAST_TAIL:
                excess = (np.exp(self.tail * excess) - 1) / self.tail  # generalised Pareto
            np.minimum(self.scale_s * excess, LONGEST_PRIMARY_S, out=size)
        return sizes


def day_scores(days: int) -> Doubles:
    """From the best day to the worst, evenly through the normal distribution: steadier than drawing them."""
    return ndtri((np.arange(days) + 0.5) / days)
