"""Line rates from the labels that maps and inventories carry: OC-192c, STM-16, 10GE, 2 x 2.5 Gbps, 2-34 Mbit/s."""

import functools
import re
from fractions import Fraction

from qprp_batch.importers.measures.units import Quantity, parse_unit, scaled
from qprp_batch.model.decimals import as_typed

LONGEST_LABEL = 200

_MBIT = parse_unit("Mbit/s", ("bit rate",))
_LEVELS = {"oc": Fraction("51.84"), "sts": Fraction("51.84"), "stm": Fraction("155.52")}  # Mbit/s for each level
_NAMED = {  # Mbit/s
    r"ds-?0": 0.064,
    r"t-?1|ds-?1": 1.544,
    r"e-?1": 2.048,
    r"e-?3": 34.368,
    r"t-?3|ds-?3": 44.736,
    r"fast ?ethernet|fe": 100.0,
    r"gigabit ?ethernet|gig-?e|gbe|ge": 1000.0,
    r"ten ?gig(?:abit)? ?e(?:thernet)?": 10_000.0,
    r"hundred ?gig(?:abit)? ?e(?:thernet)?": 100_000.0,
    r"o[td]u-?1": 2_488.32,
    r"o[td]u-?2e?": 10_000.0,
    r"o[td]u-?3": 40_000.0,
    r"o[td]u-?4": 100_000.0,
}
_SPARE = re.compile(
    r"back.?up|protect|spare|stand.?by|redundan|\b1 ?[+:] ?1\b(?! ?[a-z.])|planned|future", re.IGNORECASE
)
_NUMBER = r"(?:\d{1,9}(?:[.,]\d{1,6})?|\.\d{1,6})"
_RANGE_START = re.compile(rf"(?<![\w.,-]){_NUMBER} ?(?:-|\u2013|to) ?(?=\d)")
_SPEED = re.compile(
    r"(?<![\w.,])(?:(?P<count>\d{1,3}) ?[x*\u00d7] ?)?(?:"
    r"(?P<hierarchy>oc|sts|stm)[- ]?(?P<level>\d{1,4})c?"
    rf"|(?P<base>{_NUMBER})(?P<giga>g?)base\w*"
    rf"|(?P<ethernet>{_NUMBER})[- ]?(?:gb?e|gig-?e|gig|gigabit ?ethernet)"
    rf"|(?P<number>{_NUMBER})(?: ?(?:-|\u2013|to) ?{_NUMBER})? ?(?P<unit>[a-z]{{1,10}}(?:/s(?:ec)?)?)"
    rf"|(?P<named>{'|'.join(_NAMED)})"
    r")(?: ?[x*\u00d7] ?(?P<count_after>\d{1,3}))?(?!\w)",
    re.IGNORECASE,
)


@functools.lru_cache(maxsize=4096)
def speed_in(label: str, *, highest: bool = False) -> Quantity | None:
    """The rate that a label names; of a range or of alternatives the lowest, and of a bundle with + the sum."""
    if len(label) > LONGEST_LABEL:
        return None
    terms = [label] if _SPARE.search(label) else label.split("+")
    if highest:
        terms = [_RANGE_START.sub("", term) for term in terms]
    named = (filter(None, map(_megabits, _SPEED.finditer(" ".join(term.split())))) for term in terms)
    rates = [max(each, default=0) if highest else min(each, default=0) for each in named]
    return Quantity(float(sum(map(as_typed, rates))), _MBIT) if any(rates) else None


def _megabits(match: re.Match[str]) -> float | None:
    count = Fraction(int(match["count"] or match["count_after"] or 1))
    if match["hierarchy"]:
        return scaled(float(match["level"]), count * _LEVELS[match["hierarchy"].casefold()])
    if match["named"]:
        return next(scaled(rate, count) for name, rate in _NAMED.items() if re.fullmatch(name, match["named"], re.I))
    digits = match["base"] or match["ethernet"] or match["number"]
    if re.search(r",\d{3}$", digits):
        return None  # 2,500 Mbps or 2,488 Gbps: the comma could be either
    value = float(digits.replace(",", "."))
    if not match["number"]:
        return scaled(value, count * (1000 if match["giga"] or match["ethernet"] else 1))
    # In free text "5m" is a length sooner than a rate.
    unit = None if match["unit"] in ("m", "t", "b") else parse_unit(match["unit"], ("bit rate",))
    return unit and scaled(value, count * unit.size / 10**6)
