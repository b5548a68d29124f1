"""What the service plan may choose from, and what it aims at."""

from data_contracts.settings.base import Settings


class PlanSettings(Settings):
    pass
