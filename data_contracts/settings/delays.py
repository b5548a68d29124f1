"""How delays are simulated."""

from data_contracts.settings.base import Settings


class DelaySettings(Settings):
    pass
