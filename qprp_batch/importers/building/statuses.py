"""Which links and nodes are in service. One that is not would be a false backup."""

import re
from collections.abc import Iterable

from qprp_batch.importers.log import Log
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.model.errors import quote

_IN_SERVICE = re.compile(
    r"active|connected|inservice|inuse|up|live|online|operational|operating|installed|production|deployed|enabled"
    r"|existing|current|lit|ok|on|yes|y|true|1"
)
_PLANNED = re.compile(r"plan(ned|ning)?|proposed|provisioning|staged|ordered|pending|future|(under)?construction")
_OUT_OF_SERVICE = re.compile(
    r"offline|down|inactive|disabled|disconnected|outofservice|retired|failed|removed|abandoned|cancell?ed|terminated"
    r"|de(commission|provision)(ed|ing)|maintenance|off|no|n|false|0"
)


def in_service(columns: Columns, things: str, included: Iterable[str], log: Log) -> list[bool]:
    """For each row, whether it counts. The others are counted in the log by status.

    Sites add statuses of their own, and nothing says that those are live. But a column without one known word is
    about something else, and a file in which nothing is built yet is a design, which is audited as drawn.
    """
    statuses = columns.texts("status")
    words = {_word(status) for status in statuses if status}
    if not any(pattern.fullmatch(word) for word in words for pattern in (_IN_SERVICE, _PLANNED, _OUT_OF_SERVICE)):
        if words:
            problem = f"the column {quote(columns.ignore('status'))} holds no status known here"
            log.warn(f"{columns.origin}: {problem}, so all {things} count as in service")
        return [True] * len(statuses)
    live = set(filter(_IN_SERVICE.fullmatch, words)) | set(map(_word, included))
    if all(statuses) and not words & live and (live := set(filter(_PLANNED.fullmatch, words))):
        log.warn(
            f"{columns.origin}: no {things} are in service, so the planned ones are taken as built: it is a design"
        )
    kept = [not status or _word(status) in live for status in statuses]
    for place, status, keep in zip(columns.places, statuses, kept, strict=True):
        if not keep:
            log.count(f"{things} left out as {quote(status)} (--include-status keeps them)", place, warn=True)
    return kept


def is_live(status: str | None) -> bool:
    """Whether the file itself says that the row is in service, or says nothing."""
    return not status or bool(_IN_SERVICE.fullmatch(_word(status)))


def _word(status: str) -> str:
    return re.sub(r"[\s_-]", "", status.casefold()).removesuffix(".0")
