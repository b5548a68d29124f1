"""How conflicts are resolved."""

from data_contracts.settings.base import Settings


class ResolveSettings(Settings):
    pass
