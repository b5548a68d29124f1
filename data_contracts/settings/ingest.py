"""How tickets and OD files are read."""

from data_contracts.settings.base import Settings


class IngestSettings(Settings):
    pass
