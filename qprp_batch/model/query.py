"""The question asked of a network."""

import math
from typing import NamedTuple

from qprp_batch.model import checks
from qprp_batch.model.checks import BadValueError
from qprp_batch.model.errors import InvalidDataError, quote, suggest
from qprp_batch.model.network import Network


class Query(NamedTuple):
    """Can `demand` units get from `source` to `sink` over one path, within `time_limit` and `budget`?

    None means no limit. `target` is the reliability promised.
    """

    source: str
    sink: str
    demand: float
    time_limit: float | None = None
    budget: float | None = None
    target: float | None = None

    def checked(self, network: Network) -> "Query":
        """This query with ids as text and numbers as floats. Raises `InvalidDataError` at its first bad value."""
        try:
            source, sink = _end("source", self.source, network), _end("sink", self.sink, network)
            if source == sink:
                raise BadValueError("sink", f"{quote(sink)} is also the source", "name two different nodes")
            return Query(
                source,
                sink,
                _demand(self.demand),
                _limit("time_limit", self.time_limit),
                _limit("budget", self.budget),
                None if self.target is None else checks.probability("target", self.target),
            )
        except BadValueError as bad:
            raise InvalidDataError([bad.at("queries", None, "")]) from None


def _end(column: str, value: object, network: Network) -> str:
    name = checks.identifier(column, value)
    if name not in network.node_index:
        remedy = suggest(name, network.node_index, "use a node that its arcs or nodes table names")
        raise BadValueError(column, f"{quote(name)} is not a node of this network", remedy)
    return name


def _demand(value: object) -> float:
    remedy = "give a finite number above 0"
    demand = checks.number("demand", value, remedy)
    if not 0 < demand < math.inf:
        raise BadValueError("demand", f"{demand} is out of range", remedy)
    return demand


def _limit(column: str, value: float | None) -> float | None:
    return None if value is None or value == math.inf else checks.amount(column, value)
