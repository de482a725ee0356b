"""Which headers name which fields. "Latency (ms)", "latency_ms" and "LatencyMs" are one name with one unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from qprp_batch.formats.header_row import LONGEST_HEADER, header_key, split_unit
from qprp_batch.importers.measures.units import Dimension, parse_unit
from qprp_batch.importers.recognition.fields import END_NAMES, Field

_LEAD_IN = re.compile(r"^[\s_,:.-]*(?:in[\s_]+)?", re.IGNORECASE)


class Match(NamedTuple):
    """A column that holds a field."""

    header: str
    name: str  # the field's name that the header spells; empty for a column that --map named
    unit: str = ""  # as the header states it
    usual_unit: str = ""  # the one that goes with the name in the format that uses it


def keys_of(headers: Iterable[str]) -> dict[str, str]:
    return {header: header_key(header) for header in headers}


def find_ends(keys: Mapping[str, str]) -> tuple[str, str] | None:
    """The headers of the best pair of ends."""
    headers = {key: header for header, key in reversed(list(keys.items()))}
    return next(
        ((headers[start], headers[end]) for start, end in END_NAMES if start in headers and end in headers), None
    )


def find_matches(field: Field, keys: Mapping[str, str]) -> list[Match]:
    """The columns that spell one of the field's names, best name first."""
    found = []
    for header, key in keys.items():
        for rank, name, usual_unit in field.starting(key):
            unit = _unit_after(name, _plain(header), field.dimensions)
            # Beside latency_max, latency_min is not in minutes.
            if unit is not None and not (key == f"{name}min" and f"{name}max" in keys.values()):
                found.append((rank, Match(header, name, unit, usual_unit)))
                break
    return [match for _, match in sorted(found, key=lambda ranked: ranked[0])]


def mapped_match(field: Field, header: str) -> Match:
    """A column that the user named. If its name is not one of the field's, its unit is in brackets or comes last."""
    if known := find_matches(field, keys_of([header])):
        return known[0]._replace(name="")
    unit = split_unit(_plain(header))[1]
    if unit is None:
        last = "".join(re.split(r"[\s_]+", header)[1:][-1:])
        unit = last if parse_unit(last, field.dimensions) else ""
    return Match(header, "", unit if field.dimensions else "")


def _plain(header: str) -> str:
    """With full-width brackets and the like as their usual forms."""
    return unicodedata.normalize("NFKC", header[:LONGEST_HEADER])


def _unit_after(name: str, header: str, dimensions: tuple[Dimension, ...]) -> str | None:
    """What follows the name, if that is nothing, a unit, or anything in brackets."""
    before, bracketed = split_unit(header)
    if header_key(before) == name:
        return (bracketed or "") if dimensions else ""
    letters = [at for at, character in enumerate(header) if character.isalnum()]
    rest = header[letters[len(name) - 1] + 1 :] if len(letters) >= len(name) else ""
    if rest == "s":
        return ""  # "delays" is not a delay in seconds
    unit = _LEAD_IN.sub("", rest)
    return unit if parse_unit(unit, dimensions) else None
