"""What a report is made of. Every string is plain text, already in the report's language."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

Provenance = Literal["estimated", "assumed", "simulated", "forecast", "synthetic"]


@dataclass(frozen=True)
class Control:
    """A list to choose from. A chart shows the rows whose column `name`, if they have one, holds the choice."""

    name: str
    label: str
    options: Mapping[str, str]
    """The label of each value."""
    chosen: str | None = None
    """Default: the first."""


@dataclass(frozen=True)
class Figure:
    id: str
    title: str
    caption: str
    """How to read it."""
    spec: dict[str, Any]
    """Vega-Lite, or the settings of the script that `drawer` names."""
    data: Mapping[str, pl.DataFrame]
    drawer: Literal["vega", "od", "trains", "tracks"] = "vega"
    controls: Sequence[Control] = ()
    labels: Sequence[Provenance] = ()
    is_half: bool = False


@dataclass(frozen=True)
class Listing:
    id: str
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    """The rest hold numbers."""
    labels: Sequence[Provenance] = ()
    is_half: bool = False
    is_folded: bool = False


@dataclass(frozen=True)
class Notes:
    title: str
    items: Sequence[str]


Block = Figure | Listing | Notes


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    blocks: Sequence[Block]
    findings: Sequence[Notes] = ()


@dataclass(frozen=True)
class Headline:
    lead: str
    """What it is about, in a word or two."""
    text: str
    section: str = ""
    """The id of the section that shows it."""


@dataclass(frozen=True)
class Tile:
    """A headline number."""

    value: str
    label: str
    note: str = ""


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    subtitle: str
    findings: Sequence[Headline]
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    gaps: Sequence[str] = field(default_factory=list)
    """What the report cannot show, and which input would let it."""

    @property
    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]


def present(*blocks: Block | None) -> list[Block]:
    """Without the blocks that have nothing to show."""
    contents = (b.rows if isinstance(b, Listing) else b.items if isinstance(b, Notes) else b for b in blocks)
    return [block for block, content in zip(blocks, contents, strict=True) if block and content]
