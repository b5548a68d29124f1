"""Finding a table's header, and which column holds which field."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from assets.inbox.files import InboxFile
from data_contracts.errors import UserError
from data_contracts.settings.ingest import IngestSettings

HEAD_ROWS = 100
"""The header must be among so many rows."""
Cells = Sequence[str | None]


@dataclass(frozen=True, eq=False)
class Layout:
    """One format of table: its fields, each with the spellings of its header besides the field's own name."""

    name: str
    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] = field(default_factory=dict)
    second_header: bool = False
    """Whether a row without digits under the header is that header in another language."""

    @property
    def fields(self) -> dict[str, Sequence[str]]:
        return {**self.required, **self.optional}


@dataclass(frozen=True)
class Header:
    layout: Layout
    positions: Mapping[str, int]
    """The column of each field that the file has."""
    rows: Sequence[Cells]
    """The header's one or two rows."""
    titles: Sequence[Cells]
    """The rows above it."""

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @property
    def rows_before_data(self) -> int:
        return len(self.titles) + len(self.rows)

    @property
    def has_other_columns(self) -> bool:
        return sum(map(bool, self.rows[0])) > len(set(self.positions.values()))


@lru_cache(maxsize=4096)
def spelling(header: str | None) -> str:
    return re.sub(r"[\s_\-\"'\ufeff\u200b\0]", "", unicodedata.normalize("NFKC", header or "")).casefold()


class HeaderSearch:
    """Tries rows against the layouts, and remembers the nearest miss for the error."""

    def __init__(self, file: InboxFile, layouts: Sequence[Layout], settings: IngestSettings, folder: str) -> None:
        self._file, self._folder = file, folder
        own = {spelling(name): spelling(header) for name, header in settings.columns.get(self._folder, {}).items()}
        self._spellings = {layout: _spellings(layout, own) for layout in layouts}
        self._nearest: tuple[int, int | None, Layout, list[str]] = (0, None, layouts[0], list(layouts[0].required))

    def find(self, rows: Iterable[Cells]) -> Header | None:
        head = list(rows)
        for index, cells in enumerate(head):
            if match := self._match(cells, index + 1):
                layout, positions = match
                below = head[index + 1] if index + 1 < len(head) else ()
                has_no_digits = any(below) and not any(re.search(r"\d", cell or "") for cell in below)
                is_double = has_no_digits and (layout.second_header or self._match(below, index + 2))
                return Header(layout, positions, head[index : index + (2 if is_double else 1)], head[:index])
        return None

    def error(self) -> UserError:
        """Names only the columns that are expected: what the file has there may be somebody's data."""
        found, line, layout, missing = self._nearest
        names = [next(iter(layout.required[name]), name) for name in missing]
        cure = (
            "Check that it belongs in this folder, or map your columns "
            f'under [ingest.columns.{self._folder}], as {names[0]} = "your header".'
        )
        if found:
            return self._file.error(f"the header lacks {', '.join(names)}", cure, line)
        others = " or any other known set" if len(self._spellings) > 1 else ""
        return self._file.error(f"no header row has the columns {', '.join(names)}{others}", cure)

    def _match(self, cells: Cells, line: int) -> tuple[Layout, dict[str, int]] | None:
        names = [spelling(cell) for cell in cells]
        for layout, fields in self._spellings.items():
            chosen = {name: next((one for one in known if one in names), None) for name, known in fields.items()}
            positions = {name: names.index(one) for name, one in chosen.items() if one}
            missing = [name for name in layout.required if name not in positions]
            if positions and not missing:
                if twice := next((one for one in chosen.values() if one and names.count(one) > 1), None):
                    problem = f"two columns are named {cells[names.index(twice)]}"
                    raise self._file.error(problem, "Remove or rename one.", line)
                return layout, positions
            if (found := len(layout.required) - len(missing)) > self._nearest[0]:
                self._nearest = (found, line, layout, missing)
        return None


def _spellings(layout: Layout, own: Mapping[str, str]) -> dict[str, list[str]]:
    """Each field's headers, the user's first. A header that the user gave to one field is no other's."""
    usual = {name: [spelling(header) for header in (*headers, name)] for name, headers in layout.fields.items()}
    mapped = {name: [own[header] for header in headers if header in own] for name, headers in usual.items()}
    taken = {header for headers in mapped.values() for header in headers}
    return {name: mapped[name] + [header for header in usual[name] if header not in taken] for name in usual}
