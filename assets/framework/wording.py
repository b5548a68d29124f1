"""What the findings of every stage are written with."""

from typing import NamedTuple


class Text(NamedTuple):
    """A sentence for planners, in both report languages."""

    en: str
    zh: str


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
