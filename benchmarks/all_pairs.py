"""Every ordered pair of nodes of topohub's europe, as one run."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import rustworkx

import qprp_batch
from benchmarks.commands import edited_job, import_backbone, watch_submit
from benchmarks.measuring import figure, table


def run(quick: bool) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        job = edited_job(import_backbone(folder, "europe", 1), "all.yaml", audit={"importance": 0})
        arcs = pq.read_table(folder / "arcs.parquet").drop_columns("repair_hours")
        pq.write_table(arcs, folder / "arcs.parquet")
        pq.write_table(_pairs(arcs, 30 if quick else None), folder / "queries.parquet")
        watched = watch_submit(job, "--output", folder / "run")
        results = qprp_batch.RunFolder.open(folder / "run").table("results")
    proven = pc.sum(pc.not_equal(results["precision"], "estimated")).as_py()
    solved = pc.sum(pc.greater(results["evaluate_seconds"], 0)).as_py()
    header = ["Services", "Solved", "Proven", "Time (s)", "Client (MB)", "Largest worker (MB)"]
    row = [f"{len(results):,}", f"{solved:,}", f"{proven:,}", *map(figure, watched)]
    return table("All pairs of europe", header, [row], text_columns=0)


def _pairs(arcs: pa.Table, most_nodes: int | None) -> pa.Table:
    """Each asks for 1 Gbit/s within 1.5 times its least latency."""
    ends = [arcs[name].to_pylist() for name in ("from_node", "to_node")]
    names = sorted({*ends[0], *ends[1]})
    number, graph = {name: index for index, name in enumerate(names)}, rustworkx.PyGraph()
    links = zip(*ends, arcs["lead_time"].to_pylist(), strict=True)
    graph.extend_from_weighted_edge_list([(number[tail], number[head], lead) for tail, head, lead in links])
    least = rustworkx.floyd_warshall_numpy(graph, weight_fn=float)[:most_nodes, :most_nodes]
    source, sink = np.nonzero(~np.eye(len(least), dtype=bool) & np.isfinite(least))
    limit = np.ceil(1500 * np.maximum(least, least.T)[source, sink]) / 1000
    columns = {"source": pa.array(names).take(source), "sink": pa.array(names).take(sink), "time_limit": limit}
    same = {"network_id": arcs["network_id"][0].as_py(), "rate": 1000.0}
    return pa.table(columns | {name: pa.repeat(value, len(limit)) for name, value in same.items()})
