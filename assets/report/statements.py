"""The steps' findings and assumptions, sorted into a report's topics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from assets.framework import Context
from assets.report.page import Block, Notes, Section, present
from assets.report.wording import Wording
from data_contracts.table import Table
from data_contracts.tables.runs import ASSUMPTIONS, FINDINGS

_MOST_HEADLINES = 7


@dataclass(frozen=True)
class Topic:
    id: str
    title: str
    steps: Sequence[str]
    """Whose findings belong here."""
    blocks: Sequence[Block | None] = ()


def statements(context: Context, say: Wording, table: Table, subject: str) -> dict[str, list[str]]:
    """Each step's findings or assumptions for a month or scenario. The subject "" is the whole workspace."""
    rows = context.lake.read(table).filter(subject=subject)
    rows = rows.sort("rank") if table is FINDINGS else rows
    by_step = rows.group_by("step", maintain_order=True).agg(pl.col(say("statement", "statement_zh")))
    return dict(by_step.iter_rows())


def arrange(
    topics: Sequence[Topic], findings: Mapping[str, list[str]], leading: Sequence[str]
) -> tuple[list[tuple[str, str]], list[Section]]:
    """The headlines, which are the first finding of each `leading` step, and a section for each topic with content.

    Findings of a step that no topic names go to the last topic.
    """
    homes = {step: topic.id for topic in topics for step in topic.steps}
    homes |= {step: topics[-1].id for step in findings if step not in homes}
    chosen = [step for step in leading if step in findings][:_MOST_HEADLINES]
    sections = []
    for topic in topics:
        own = [step for step, home in homes.items() if home == topic.id and step in findings]
        further = [text for step in own for text in findings[step][step in chosen :]]
        if (blocks := present(*topic.blocks)) or further:
            sections.append(Section(topic.id, topic.title, blocks, further))
    shown = {section.id for section in sections}
    return [(findings[step][0], homes[step] if homes[step] in shown else "") for step in chosen], sections


def assumption_notes(context: Context, say: Wording, subjects: Mapping[str, str]) -> list[Block]:
    """Every assumption once, under the title that `subjects` gives to the month or scenario that made it."""
    seen: set[str] = set()
    notes = []
    for subject, title in subjects.items():
        texts = [text for own in statements(context, say, ASSUMPTIONS, subject).values() for text in own]
        notes.append(Notes(title, [text for text in dict.fromkeys(texts) if text not in seen]))
        seen.update(texts)
    return present(*notes)
