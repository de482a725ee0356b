"""An arc's capacity law, from either of the two ways to write it."""

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from qprp_batch.model import checks
from qprp_batch.model.checks import BadValueError
from qprp_batch.model.decimals import as_typed, exact_decimals
from qprp_batch.model.errors import quote
from qprp_batch.model.records import Arc

MAX_STATES = 10_000
MAX_CHANNELS = 1_000
SUM_TOLERANCE = 1e-6

Law = tuple[tuple[float, ...], tuple[float, ...]]  # capacities and probabilities, as in CheckedArc


def capacity_law(arc: Arc) -> Law:
    """The arc's possible capacities, ascending, with their probabilities."""
    if arc.probabilities is None:
        if arc.capacities is not None or (arc.capacity is None and arc.availability is None):
            raise BadValueError(
                "probabilities", "the value is missing", "give probabilities, or else capacity and availability"
            )
        return _channel_law(
            checks.amount("capacity", arc.capacity),
            checks.probability("availability", arc.availability),
            _channel_count(arc.channels),
        )
    for column, value in (("capacity", arc.capacity), ("availability", arc.availability)):
        if value is not None:
            raise BadValueError(column, f"{quote(value)} is given beside probabilities", "keep one of the two forms")
    return _listed_law(arc.capacities, arc.probabilities)


def channels_down(arc: Arc, capacities: Sequence[float]) -> tuple[int, ...] | None:
    """For each of a checked arc's capacities; None unless it has several channels."""
    if arc.probabilities is not None or not arc.capacity or _channel_count(arc.channels) == 1:
        return None
    return tuple([_channel_count(arc.channels) - round(capacity / float(arc.capacity)) for capacity in capacities])


def _listed_law(given_capacities: Sequence[float] | None, given_probabilities: Sequence[float]) -> Law:
    probabilities = _amounts("probabilities", given_probabilities)
    if given_capacities is None:
        capacities = tuple(map(float, range(len(probabilities))))
    else:
        capacities = _amounts("capacities", given_capacities)
    if len(capacities) != len(probabilities):
        raise BadValueError(
            "probabilities",
            f"{quote(list(probabilities))} has {len(probabilities)} entries for {len(capacities)} capacities",
            "give one probability for each capacity",
        )
    total = math.fsum(probabilities) if max(probabilities, default=0) <= 2 else sum(probabilities)
    if abs(total - 1) > SUM_TOLERANCE * (1 + 1e-9):
        raise BadValueError(
            "probabilities", f"{quote(list(probabilities))} adds up to {total:.10g}, not 1", "correct the list"
        )
    if total != 1:
        probabilities = tuple([p / total for p in probabilities])
    return _ascending(capacities, probabilities)


def _amounts(column: str, values: Any) -> tuple[float, ...]:
    if isinstance(values, str) or not hasattr(values, "__len__"):
        raise BadValueError(column, f"{quote(values)} is not a list", "give a list of numbers")
    if len(values) > MAX_STATES:
        raise BadValueError(column, f"{len(values)} states are over the limit of {MAX_STATES}", "merge close states")
    # Nearly every list is plain floats in range, which three passes in C confirm.
    if set(map(type, values)) == {float} and min(values) >= 0 and sum(values) < math.inf:
        return tuple(values)
    return tuple([checks.amount(column, value) for value in values])


def _ascending(capacities: tuple[float, ...], probabilities: tuple[float, ...]) -> Law:
    """Sort the states, join equal capacities and leave out impossible ones."""
    if all(probabilities) and all(map(operator.lt, capacities, capacities[1:])):
        return capacities, probabilities
    shares = defaultdict(list)
    for capacity, probability in zip(capacities, probabilities, strict=True):
        if probability > 0:
            shares[capacity].append(probability)
    kept = tuple(sorted(shares))
    return kept, tuple([math.fsum(shares[capacity]) for capacity in kept])


def _channel_count(value: float | None) -> int:
    return 1 if value is None else checks.whole_number("channels", value, MAX_CHANNELS)


@functools.lru_cache(maxsize=1024)
def _channel_law(capacity: float, availability: float, channels: int) -> Law:
    """The binomial law, in decimals: three channels of 0.1 carry 0.3, and no factor underflows on its own."""
    if math.isinf(capacity * channels):
        raise BadValueError("capacity", f"{channels} channels of {capacity} overflow", "use a larger unit")
    with exact_decimals():
        up, step = as_typed(availability), as_typed(capacity)
        if up in (0, 1):
            return (float(step * channels * up),), (1.0,)
        term: Decimal = (1 - up) ** channels
        probabilities = []
        for working in range(channels + 1):
            probabilities.append(float(term))
            term = term * (channels - working) / (working + 1) * up / (1 - up)
        return _ascending(tuple([float(step * working) for working in range(channels + 1)]), tuple(probabilities))
