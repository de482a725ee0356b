"""What an import tells the user, gathered over all its files so that it stays short."""

from collections import Counter, defaultdict
from typing import NamedTuple

EXAMPLES = 3


class Reading(NamedTuple):
    """How one column was understood."""

    field: str
    column: str
    unit: str


class Log:
    """Each kind of remark once, with the number of cases and the first few of them."""

    def __init__(self) -> None:
        self.readings: dict[Reading, None] = {}
        self.unused_columns: dict[str, None] = {}
        self.query_notes: dict[str, None] = {}
        self._warnings: dict[str, None] = {}
        self._counts: Counter[tuple[bool, str]] = Counter()
        self._examples: dict[tuple[bool, str], list[str]] = defaultdict(list)

    def count(self, kind: str, example: str, *, warn: bool = False) -> None:
        """One more case of `kind`, a plural such as "loops, which are on no path"."""
        self._counts[warn, kind] += 1
        if self._counts[warn, kind] <= EXAMPLES:
            self._examples[warn, kind].append(example)

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    @property
    def notes(self) -> list[str]:
        return self._counted(warn=False)

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self._counted(warn=True)]

    def _counted(self, *, warn: bool) -> list[str]:
        return [
            f"{kind}: {count} ({'; '.join(self._examples[warns, kind])}{'; ...' * (count > EXAMPLES)})"
            for (warns, kind), count in self._counts.items()
            if warns == warn
        ]
