"""Stored solutions on their way to solutions.parquet: compressed pieces of bounded size, named by their content.

A piece has the position of each solution's query, its arcs and nodes as lists of dictionary ids, and FIGURES.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from qprp_batch.model import Network, SolutionChunk

IDS_IN_A_PIECE = 4_000_000
FIGURES = ("lead_time", "cost", "required_capacity")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def encode(table: pa.Table, compression: str = "zstd") -> bytes:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def decode(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data).read_all()


class _IdLists:
    """Lists of ids, from any number of networks, as numbers into one dictionary."""

    def __init__(self) -> None:
        self._dictionary: dict[str, int] = {}
        self._codes: NDArray[np.int32] = np.empty(0, np.int32)
        self._values: list[NDArray[np.int32]] = []
        self._lengths: list[NDArray[np.int32]] = []

    def use(self, ids: Iterable[str]) -> None:
        """Name the ids that the next lists hold positions of."""
        self._codes = np.array([self._dictionary.setdefault(name, len(self._dictionary)) for name in ids], np.int32)

    def add(self, pointers: NDArray[np.int32], positions: NDArray[np.int32]) -> None:
        self._values.append(self._codes.take(positions[: pointers[-1]]))
        self._lengths.append(np.diff(pointers))

    def array(self) -> pa.ListArray:
        offsets = np.concatenate([[0], *self._lengths]).cumsum().astype(np.int32)
        values = pa.DictionaryArray.from_arrays(np.concatenate(self._values), list(self._dictionary), safe=False)
        return pa.ListArray.from_arrays(offsets, values)


class Piece:
    """The solutions of some queries, gathered on a worker."""

    def __init__(self) -> None:
        self._arcs, self._nodes = _IdLists(), _IdLists()
        self._network: Network | None = None
        self._columns: dict[str, list[NDArray[np.generic]]] = {name: [] for name in ("position", *FIGURES)}
        self._size = 0
        self.positions: set[int] = set()

    @property
    def is_full(self) -> bool:
        return self._size >= IDS_IN_A_PIECE

    def add(self, position: int, network: Network, chunk: SolutionChunk) -> None:
        if network is not self._network:
            self._network = network
            self._arcs.use(arc.arc_id for arc in network.arcs)
            self._nodes.use(node.node_id for node in network.nodes)
        self._arcs.add(chunk.arc_ptr, chunk.arcs)
        self._nodes.add(chunk.node_ptr, chunk.nodes)
        self._columns["position"].append(np.full(len(chunk.cost), position, np.int64))
        for name in FIGURES:
            self._columns[name].append(getattr(chunk, name).copy())
        self._size += int(chunk.arc_ptr[-1] + chunk.node_ptr[-1])
        self.positions.add(position)

    def encoded(self) -> bytes:
        flat = {name: np.concatenate(arrays) for name, arrays in self._columns.items()}
        return encode(pa.table({**flat, "arcs": self._arcs.array(), "nodes": self._nodes.array()}))
