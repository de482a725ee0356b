"""The errors that users are meant to read, and the helpers that word them."""

import difflib
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

LONGEST_QUOTE = 80
FAULTS_IN_A_MESSAGE = 3
NAMES_COMPARED = 5_000


class QprpError(Exception):
    """Base of every error whose message is complete without a traceback."""


class InputError(QprpError, ValueError):
    """A job, a table or an argument is refused before anything runs (exit code 2)."""


class RunInterruptedError(QprpError):
    """The cluster or the storage was lost; the same command resumes (exit code 4)."""


class Fault(NamedTuple):
    """One bad value: where it is, what is wrong with it and what to do."""

    table: str
    row: int | None  # counted from 1 in the records given; None for a record that stands alone
    subject: str  # the record by its id, such as 'arc "a2"'
    column: str
    problem: str  # holds the value
    remedy: str

    def __str__(self) -> str:
        place = self.table if self.row is None else f"{self.table} row {self.row}"
        subject = f" ({self.subject})" if self.subject else ""
        return f"{place}{subject}, column {self.column}: {self.problem}; {self.remedy}"


class InvalidDataError(InputError):
    """A network or a query holds bad values; `faults` lists all of them."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(tuple(faults))
        self.faults = tuple(faults)

    def __str__(self) -> str:
        shown = ". ".join(map(str, self.faults[:FAULTS_IN_A_MESSAGE]))
        hidden = len(self.faults) - FAULTS_IN_A_MESSAGE
        return shown if hidden <= 0 else f"{shown}. And {hidden} more: `qprp-batch validate` lists them"


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    """What to raise for an argument of a public function."""
    found = "None" if value is None else f"of type {type(value).__name__}"
    return InputError(f"{name} is {f'the class {value.__name__}' if isinstance(value, type) else found}; give {wanted}")


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(value: object) -> str:
    """A value as a message shows it: text in double quotes, on one line, and cut when long."""
    text = str(value)
    text = printable(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")
    return f'"{text}"' if isinstance(value, str) else text


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells, if any is close."""
    by_folded = {other.casefold(): other for other in itertools.islice(known, NAMES_COMPARED)}
    matches = difflib.get_close_matches(name[:LONGEST_QUOTE].casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy for an unknown name: the nearest known one, or else `otherwise`."""
    match = nearest(name, known)
    return otherwise if match is None else f"did you mean {quote(match)}?"
