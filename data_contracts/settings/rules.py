"""The planning rules that keep trains apart. The defaults are TRA's."""

from __future__ import annotations

from typing import Any

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from data_contracts.settings.base import Settings


class Headways(Settings):
    following_s: PositiveInt = 180
    """Between entries, and between exits, of trains running the same way on a section track."""
    opposing_s: NonNegativeInt = 60
    """From one train leaving a single track until an opposing one enters."""
    platform_s: NonNegativeInt = 240
    """From a departure until the next arrival on the same station track."""
    crossing_arrival_departure_s: NonNegativeInt = 60
    """From an arrival until a departure whose route crosses it."""
    crossing_departure_arrival_s: NonNegativeInt = 300
    """From a departure until an arrival whose route crosses it."""
    junction_s: NonNegativeInt = 180
    """Between trains that merge, part or cross at a signal station."""
    braking_s: NonNegativeInt = 30
    """Running time added before a stop."""
    starting_s: NonNegativeInt = 45
    """Running time added after a stop."""


class Rules(Headways):
    stations: dict[str, Headways] = Field(default_factory=dict)
    """Other values for single stations, as `[rules.stations."1000"]`."""

    def at(self, station_id: str) -> Headways:
        return self.stations.get(station_id, self)

    @model_validator(mode="before")
    @classmethod
    def _stations_inherit(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("stations"), dict):
            return data
        general = {key: value for key, value in data.items() if key in Headways.model_fields}
        stations = {key: general | own if isinstance(own, dict) else own for key, own in data["stations"].items()}
        return data | {"stations": stations}
