"""A network as flat arrays: built once, and shared by all its queries."""

import itertools
import threading
import weakref
from typing import NamedTuple

import numpy as np

from qprp_batch.model import Network
from qprp_batch.model.decimals import complement
from qprp_batch.solver.kernels.graph import ARC, NodeChildMatrix, Ragged, distances, lengths, node_child_matrix
from qprp_batch.solver.kernels.jit import Flags, Floats, Ints, Longs, Records, kernel
from qprp_batch.solver.prepare.ticks import Ticks, ratio

REMEMBERED_NUMBERS = 2_000_000  # per network and kind of shared result; then it starts afresh


class Laws(NamedTuple):
    """Every component's states. Components are numbered as in `Network.components`: arcs, nodes, risk groups."""

    ranks: Ragged  # per arc, ascending: each state's position among the network's distinct capacities
    probability: Floats  # beside ranks.items
    groups: Ragged  # per arc: its risk groups, as component numbers
    up: Floats  # [components]; 1 for an arc
    down: Floats  # [components]; 1 - up, with all its digits


class Topology(NamedTuple):
    """The arcs that can ever be up. `level` holds the rank of an arc's maximum capacity."""

    arcs: Records  # ARC[arcs]; a loop or an arc that is never up is neither forward nor backward
    transit: Flags  # [nodes]
    children: NodeChildMatrix
    parents: NodeChildMatrix


class Distances(NamedTuple):
    """The least lead time and the least cost between one node and each other."""

    lead: Longs
    cost: Longs


Coarsening = tuple[int, int]  # of the lead ticks and of the cost ticks


class NetworkArrays:
    """The arrays of one network, with the results that its queries share."""

    def __init__(self, network: Network) -> None:
        arcs = network.arcs
        self.lead, self.cost = Ticks([arc.lead_time for arc in arcs]), Ticks([arc.cost for arc in arcs])
        given = np.fromiter(itertools.chain.from_iterable([arc.capacities for arc in arcs]), np.float64)
        self.capacities: Floats = np.unique(np.append(given, 0.0))  # rank 0 is capacity 0
        self.capacity_ticks = Ticks(self.capacities.tolist())
        self.laws = _laws(network, self.capacities.searchsorted(given).astype(np.int32))
        self._ends = np.array(
            [(network.node_index[arc.from_node], network.node_index[arc.to_node], arc.directed) for arc in arcs],
            np.int32,
        ).reshape(-1, 3)
        self._transit = np.array([node.transit for node in network.nodes], np.bool_)
        self._topologies: dict[Coarsening, Topology] = {}
        self._distances: dict[tuple[Coarsening, int, bool], Distances] = {}
        self._times: dict[float, list[int]] = {}

    def topology(self, coarsening: Coarsening) -> Topology:
        found = self._topologies.get(coarsening)
        if found is None:
            lead = np.array(self.lead.coarse_counts(coarsening[0]), np.int64)
            cost = np.array(self.cost.coarse_counts(coarsening[1]), np.int64)
            found = self._topologies[coarsening] = _topology(self._ends, lead, cost, self._transit, self.laws)
        return found

    def distances(self, coarsening: Coarsening, node: int, *, outward: bool) -> Distances:
        """From `node` to each other, or from each other to it."""
        found = self._distances.get((coarsening, node, outward))
        if found is None:
            if 2 * len(self._distances) * (len(self._transit) + 100) > REMEMBERED_NUMBERS:
                self._distances = {}
            found = _distances(self.topology(coarsening), node, outward)
            self._distances[coarsening, node, outward] = found
        return found

    def transmission_times(self, demand: float) -> list[int]:
        """ceil(demand / capacity), exactly, for each capacity above 0."""
        found = self._times.get(demand)
        if found is None:
            if len(self._times) * (len(self.capacities) + 100) > REMEMBERED_NUMBERS // 8:
                self._times = {}
            top, bottom = ratio(demand)
            top *= self.capacity_ticks.per_unit
            found = self._times[demand] = [-(-top // (bottom * count)) for count in self.capacity_ticks.counts[1:]]
        return found


_BY_NETWORK: weakref.WeakKeyDictionary[Network, NetworkArrays] = weakref.WeakKeyDictionary()
_LOCK = threading.Lock()


def arrays_of(network: Network) -> NetworkArrays:
    """The network's arrays, which live as long as it does."""
    with _LOCK:
        found = _BY_NETWORK.get(network)
        if found is None:
            found = _BY_NETWORK[network] = NetworkArrays(network)
        return found


def _pointers(sizes: list[int]) -> Ints:
    return np.fromiter(itertools.accumulate(sizes, initial=0), np.int32)


def _laws(network: Network, ranks: Ints) -> Laws:
    arcs, first_group = network.arcs, len(network.arcs) + len(network.nodes)
    group_number = {group.group_id: first_group + index for index, group in enumerate(network.risk_groups)}
    up = [node.availability for node in network.nodes] + [group.availability for group in network.risk_groups]
    return Laws(
        Ragged(_pointers([len(arc.capacities) for arc in arcs]), ranks),
        np.fromiter(itertools.chain.from_iterable([arc.probabilities for arc in arcs]), np.float64),
        Ragged(
            _pointers([len(arc.risk_groups) for arc in arcs]),
            np.array([group_number[name] for arc in arcs for name in arc.risk_groups], np.int32),
        ),
        np.array([1.0] * len(arcs) + up),
        np.array([0.0] * len(arcs) + list(map(complement, up))),
    )


@kernel
def _topology(ends: Ints, lead: Longs, cost: Longs, transit: Flags, laws: Laws) -> Topology:
    """`ends` is int32[arcs, 3]: tail, head, and 1 if directed."""
    arcs: Records = np.empty(len(ends), ARC)
    for index in range(len(ends)):
        arc = arcs[index]
        arc.tail, arc.head, arc.lead, arc.cost = ends[index, 0], ends[index, 1], lead[index], cost[index]
        arc.level = laws.ranks.items[laws.ranks.ptr[index + 1] - 1]
        availability = min(laws.up[len(ends) + arc.tail], laws.up[len(ends) + arc.head])
        for i in range(laws.groups.ptr[index], laws.groups.ptr[index + 1]):
            availability = min(availability, laws.up[laws.groups.items[i]])
        arc.forward = arc.level > 0 and availability > 0 and arc.tail != arc.head
        arc.backward = arc.forward and not ends[index, 2]
    n_nodes = len(transit)
    return Topology(arcs, transit, node_child_matrix(arcs, n_nodes, True), node_child_matrix(arcs, n_nodes, False))


@kernel
def _distances(topology: Topology, node: int, outward: bool) -> Distances:
    matrix = topology.children if outward else topology.parents
    lead, cost = lengths(topology.arcs)
    return Distances(distances(matrix, lead, topology.transit, node), distances(matrix, cost, topology.transit, node))
