"""What the line can carry."""

from data_contracts.table import MONTH, Scope, Table, text
from data_contracts.tables.network import STATION_TRACK_COLUMNS

STATION_LAYOUTS = Table(
    "station_layouts",
    "One station's tracks in one month.",
    Scope.MONTH,
    (
        MONTH,
        *STATION_TRACK_COLUMNS,
        text(
            "source",
            "`known` from `station_tracks`, `inferred` from where trains meet and overtake, or `assumed`.",
            allowed=("known", "inferred", "assumed"),
        ),
    ),
    key=("month", "station_id"),
)
