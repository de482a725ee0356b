"""What a page's tables and tiles are made of. templates/parts.html prints them."""

from collections.abc import Sequence
from typing import NamedTuple

from qprp_batch.audit import wording

TONES = {"missed": "bad", "worse": "bad", "failed": "bad", "met": "good", "better": "good"}
TONES |= dict.fromkeys(("undecided", "invalid", "status", "verdict"), "warn")


class Cell(NamedTuple):
    text: str = ""
    notes: Sequence[str] = ()  # smaller lines below
    value: float | None = None  # what it sorts by, if not by its text
    tone: str = ""  # makes it a badge
    bar: int = 0  # per cent of the cell's width


class Listing(NamedTuple):
    columns: list[tuple[str, str]]  # a heading, and "", "number" or "wide"
    rows: list[list[Cell]]
    total: int  # rows that there are
    source: str  # the file that has them all


class Tile(NamedTuple):
    figure: int | str
    label: str
    tone: str  # bad, warn, good or plain


def badge(word: str | None) -> Cell:
    return Cell(word, tone=TONES.get(word, "plain")) if word else Cell()


def count_cell(count: int) -> Cell:
    return Cell(f"{count:,}", value=count)


def figure_cell(value: float | None) -> Cell:
    return Cell() if value is None else Cell(wording.significant(value), value=value)
