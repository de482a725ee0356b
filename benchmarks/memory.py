"""The memory of the largest runs: a million audited queries over two nights, and queries that use all their room."""

import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.commands import edited_job, watch_submit
from benchmarks.measuring import figure, table
from benchmarks.networks import grid_links
from benchmarks.scale import small_queries, write_job
from qprp_batch.tables.inventory import Inventory
from qprp_batch.tables.reading import read_inventory

CHANGED = 100  # one network in this many


def run(quick: bool) -> str:
    count = 20_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        job = edited_job(write_job(folder / "audit", small_queries(count)), "audit.yaml", audit={"importance": 5})
        found = {f"{count:,} small queries with importance": watch_submit(job, "--output", folder / "first")}
        _degrade(job.with_name("arcs.parquet"))
        flags = "--output", folder / "second", "--baseline", folder / "first"
        found["The next night, with that baseline"] = watch_submit(job, *flags)
        hard = write_job(folder / "hard", _hard_grids(), solutions="skip", max_seconds=2 if quick else 10)
        found["Grids that run out of time"] = watch_submit(edited_job(hard, "audit.yaml", audit={"importance": 5}))
    rows = [[name, figure(watched.client), figure(watched.worker)] for name, watched in found.items()]
    return table("Peak memory", ["Job", "Client (MB)", "Largest worker (MB)"], rows)


def _degrade(file: Path) -> None:
    arcs = pq.read_table(file)
    is_changed = pc.is_in(arcs["network_id"], pc.unique(arcs["network_id"])[::CHANGED])
    worse = pc.if_else(is_changed, pc.power(arcs["availability"], 2), arcs["availability"])
    pq.write_table(arcs.set_column(arcs.schema.get_field_index("availability"), "availability", worse), file)


def _hard_grids() -> Inventory:
    """Links that are down half the time. The narrow grid is for the corridor's sweep, and the others have no limit."""
    arcs, queries = [], []
    for size, limit in ((6, 14), (12, None), (20, None)):
        law = {"network_id": size, "lead_time": 1, "capacity": 1, "availability": 0.5}
        arcs += [law | {"from_node": tail, "to_node": head} for tail, head, _ in grid_links(size)]
        queries.append({"network_id": size, "source": 0, "sink": size**2 - 1, "rate": 1, "time_limit": limit})
    return read_inventory(pa.Table.from_pylist(arcs), pa.Table.from_pylist(queries))
