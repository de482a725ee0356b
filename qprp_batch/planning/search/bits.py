"""Sets of upgrades as ints: bit i stands for upgrade i of a network."""

from collections.abc import Iterable


def set_of(upgrades: Iterable[int]) -> int:
    return union(1 << upgrade for upgrade in upgrades)


def union(sets: Iterable[int]) -> int:
    found = 0
    for each in sets:
        found |= each
    return found


def members(upgrades: int) -> list[int]:
    """In ascending order."""
    found = []
    while upgrades:
        lowest = upgrades & -upgrades
        found.append(lowest.bit_length() - 1)
        upgrades ^= lowest
    return found
