"""How capacity is worked out and judged."""

from data_contracts.settings.base import Settings


class CapacitySettings(Settings):
    pass
