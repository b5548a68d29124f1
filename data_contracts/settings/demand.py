"""How OD is estimated and grown."""

from data_contracts.settings.base import Settings


class EstimationSettings(Settings):
    pass


class DemandSettings(Settings):
    pass
