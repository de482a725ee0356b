"""An inventory's figures with their units: 40000 bit/us reads "40 Gbit/s", and 10000 us reads "10 ms"."""

import re
from decimal import Decimal

from qprp_batch.model.decimals import exact_decimals
from qprp_batch.model.errors import printable

SECONDS = {"ns": -9, "us": -6, "µs": -6, "μs": -6, "ms": -3, "s": 0}  # as powers of ten
PREFIXES = {"": 0, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_DATA = re.compile(rf"([{''.join(PREFIXES)}]?)(bit|B)(?:(?:/| per )({'|'.join(SECONDS)}))?")
_TIME_SCALES = {"ns": -9, "µs": -6, "ms": -3, "s": 0}


def quantity(value: float, unit: str | None) -> str:
    """With every digit that was typed. A unit that is not known here is printed as it was stated.

    >>> quantity(40000, "bit/us"), quantity(2500, "us"), quantity(4e7, "bit"), quantity(90, "veh/min")
    ('40 Gbit/s', '2.5 ms', '40 Mbit', '90 veh/min')
    """
    plain = f"{value:.15g}"
    if not unit:
        return plain
    if 1e-30 < abs(value) < 1e30:
        if unit in SECONDS:
            return _rescaled(plain, SECONDS[unit], _TIME_SCALES)
        if match := _DATA.fullmatch(unit):
            prefix, base, per = match.groups()
            scales = {f"{name}{base}{'/s' if per else ''}": power for name, power in PREFIXES.items()}
            return _rescaled(plain, PREFIXES[prefix] - SECONDS.get(per, 0), scales)
    return f"{plain} {printable(unit)}"


def _rescaled(figure: str, power: int, scales: dict[str, int]) -> str:
    """`figure` times 10 ** `power`, in the largest of the ascending scales of which it is at least one."""
    with exact_decimals():
        value = Decimal(figure).scaleb(power)
        unit = max((name for name in scales if scales[name] <= value.adjusted()), key=scales.__getitem__, default=None)
        unit = unit or next(iter(scales))
        return f"{value.scaleb(-scales[unit]).normalize():f} {unit}"
