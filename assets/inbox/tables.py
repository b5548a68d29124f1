"""Any tabular file as fields of text, whatever its format."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from assets.inbox.delimited import delimited_batches
from assets.inbox.files import InboxFile
from assets.inbox.grids import Batch, cell, excel_batches, json_batches, parquet_batches
from assets.inbox.headers import Header, HeaderSearch, Layout
from assets.inbox.values import date_orders, parse_clock, parse_date, parse_timestamp, tidy
from data_contracts.settings.ingest import DateOrder, IngestSettings

_EXCEL_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!", b"\xfd7zX", b"\x28\xb5\x2f\xfd", b"BZh9")
_SAMPLE_ROWS = 50


@dataclass(frozen=True, eq=False)
class TextTable:
    file: InboxFile
    header: Header
    rows: pl.DataFrame
    """`line`, every field of the layout, and `fault`: why the row is malformed, if it is."""
    settings: IngestSettings
    _orders: dict[str, DateOrder] = field(default_factory=dict)
    """The order of day and month, once a column has shown it. The batches of a file share this."""

    @property
    def layout(self) -> Layout:
        return self.header.layout

    @property
    def present(self) -> frozenset[str]:
        return frozenset(self.header.positions)

    def dates(self, name: str) -> pl.Expr:
        return parse_date(name, self._date_order(name))

    def timestamps(self, name: str) -> pl.Expr:
        return parse_timestamp(name, self._date_order(name))

    def clocks(self, name: str) -> pl.Expr:
        """As `parse_clock`; but among times such as 171400, 1714 has lost its zeros and is 00:17:14."""
        return parse_clock(name, with_seconds=self._is_mostly(name, r"^\d{5,6}$"))

    def _is_mostly(self, name: str, pattern: str) -> bool:
        values = self.rows[name].drop_nulls()
        sample = values.gather_every(len(values) // _SAMPLE_ROWS + 1).to_list()
        texts = [text for text in (unicodedata.normalize("NFKC", text).strip() for text in sample) if text]
        return sum(bool(re.match(pattern, text)) for text in texts) * 2 > len(texts)

    def _date_order(self, name: str) -> DateOrder | None:
        if self.settings.date_order or not self._is_mostly(name, r"^([0-2]?\d|3[01])[-/.]\d\d?[-/.]\d"):
            return self.settings.date_order
        orders = date_orders(self.rows[name])
        if len(orders) == 1:
            return self._orders.setdefault("order", orders[0])
        if self._orders:
            return self._orders["order"]
        # A day that reads the same in either order, such as 03/03/2026, needs no choice.
        readings = self.rows.select(parse_date(name, order).alias(order) for order in orders)
        if all(reading.equals(readings.to_series()) for reading in readings):
            return orders[0]
        line, text = self.rows.filter(readings[orders[0]].ne_missing(readings[orders[-1]])).select("line", name).row(0)
        cure = f"Set `date_order` under [ingest] to {' or '.join(map(repr, orders))}, or write dates as YYYY-MM-DD."
        raise self.file.error(f"the date {text[:10]} can be read in more than one way", cure, line)


def read_table(file: InboxFile, layouts: Layout | Sequence[Layout], settings: IngestSettings) -> TextTable:
    """The whole file, its cells trimmed and null where blank."""
    tables = [load() for load in stream_table(file, layouts, settings)]
    rows = pl.concat(table.rows for table in tables)
    fields = list(tables[0].layout.fields)
    return replace(tables[0], rows=rows.with_columns(tidy(name) for name in fields))


def stream_table(
    file: InboxFile, layouts: Layout | Sequence[Layout], settings: IngestSettings, columns_of: str | None = None
) -> Iterator[Callable[[], TextTable]]:
    """The file in batches of bounded size, each loaded by a call. Cells are not trimmed: the parsers do that.

    `columns_of` names the user's table of columns in the settings, if not the file's inbox folder.
    """
    known = [layouts] if isinstance(layouts, Layout) else layouts
    search = HeaderSearch(file, known, settings, columns_of or file.source_file.partition("/")[0])
    orders: dict[str, DateOrder] = {}
    for batch in _batches(file, search):
        yield partial(_load, file, batch, settings, orders)


def _batches(file: InboxFile, search: HeaderSearch) -> Iterator[Batch]:
    """By content, since exports are often misnamed."""
    with file.open() as stream:
        magic = stream.read(4)
    if magic in _EXCEL_MAGIC:
        return excel_batches(file, search)
    if magic == b"PAR1":
        return parquet_batches(file, search)
    if magic in _OTHER_ARCHIVES or file.suffix in (".tar", ".tgz"):
        raise file.error("only zip and gzip archives are read", "Unpack it into the inbox.")
    return json_batches(file, search) if file.suffix == ".json" else delimited_batches(file, search)


def _load(file: InboxFile, batch: Batch, settings: IngestSettings, orders: dict[str, DateOrder]) -> TextTable:
    header, cells = batch.header, _data_rows(batch.load(), batch.header)
    fields = {
        name: pl.col(cell(header.positions[name])) if name in header.positions else pl.lit(None, pl.String)
        for name in header.layout.fields
    }
    return TextTable(file, header, cells.select("line", **fields, fault="fault"), settings, orders)


def _data_rows(cells: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Without blank rows, and without the header where files were joined end to end."""
    positions = sorted(header.positions.values())
    required = sorted(header.positions[name] for name in header.layout.required) or positions
    # One column picks the few candidates. The first may carry a byte-order mark, so it is the last.
    probe = pl.col(cell(required[-1]))
    headings = [row[required[-1]] for row in header.rows if len(row) > required[-1]]
    suspects = cells.filter(probe.is_null() | (probe < "!") | (probe == "\u3000") | probe.is_in(headings))
    if suspects.is_empty():
        return cells
    is_idle = pl.all_horizontal(tidy(name).is_null() for name in cells.columns if name not in ("line", "fault"))
    for row in header.rows:
        is_idle |= pl.all_horizontal(
            pl.col(cell(at)).str.strip_chars("\ufeff ").eq_missing((row[at] or "").strip())
            for at in required
            if at < len(row)
        )
    idle_lines = suspects.filter(is_idle & pl.col("fault").is_null())["line"]
    return cells.filter(~pl.col("line").is_in(idle_lines.implode())) if len(idle_lines) else cells
