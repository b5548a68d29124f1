"""What the line can carry."""

from data_contracts.table import MONTH, Scope, Table, flag, integer, text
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
        integer("trains_at_once", "The most trains there at once, in any week of the timetables.", minimum=0),
        flag("is_too_small", "True where the timetables put more trains there at once than the known tracks hold."),
    ),
    key=("month", "station_id"),
)
