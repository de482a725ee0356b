"""The audit's tables, written into a run folder."""

import pyarrow as pa

from qprp_batch.audit import ranking
from qprp_batch.audit.changes.compare import compare
from qprp_batch.audit.schema import CHANGES, RANKING
from qprp_batch.run.folder import RunFolder


def write_audit(run: RunFolder, baseline: RunFolder | None) -> None:
    """Write ranking.parquet if components were ranked, and changes.parquet if there is a baseline."""
    if run.importance:
        run.path(RANKING.name).write_parquet(ranking.rank_components(run))
        pa.default_memory_pool().release_unused()
    if baseline:
        run.path(CHANGES.name).write_parquet(compare(baseline, run))
        pa.default_memory_pool().release_unused()
