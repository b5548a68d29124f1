"""How passengers are simulated and calibrated."""

from data_contracts.settings.base import Settings


class ChoiceSettings(Settings):
    pass
