"""Writing an import: its tables, and a job that runs them."""

import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from qprp_batch.importers.building.draft import Draft
from qprp_batch.importers.pipeline import Imported
from qprp_batch.model import InputError
from qprp_batch.model.errors import printable
from qprp_batch.storage.location import Location
from qprp_batch.tables.schema import ARCS, INPUT_TABLES, NODES, QUERIES, RISK_GROUPS, Table

JOB_FILE = "job.yaml"

_JOB = """\
# Written by `qprp-batch import`. Run it with `qprp-batch submit`. Edit a copy: `import --force` replaces this file.
# Figures that the files did not state are assumptions: the column `assumed` of arcs.parquet names them for each arc.
{head}solver:
  solutions: skip  # counting every path within the time limit is slow on a large network; try count or store
  max_seconds: 2   # for each query; after that its answer is an estimate, and is marked as one
audit:
  importance: 5    # weak points ranked for each query
"""


def output_folder(given: str, inputs: Iterable[str], *, force: bool) -> Path:
    """The folder that --output names. Refuses to replace a file unasked, or an input at all."""
    if (location := Location(given)).is_remote:
        raise InputError(f"--output is {printable(str(location))}; give a local folder, from which the job can be run")
    folder = Path(os.path.expanduser(given))
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{printable(str(folder))} is a file; give --output a folder")
        present = [
            name for name in (*[table.file_name for table in INPUT_TABLES], JOB_FILE) if (folder / name).exists()
        ]
        sources = _local_paths(inputs) if present else set()
        for file in [(folder / name).resolve() for name in present]:
            if not sources.isdisjoint([file, *file.parents]):
                raise InputError(f"{printable(str(file))} is an input of this import; choose another --output")
    except OSError as error:
        raise _unwritable(folder, error) from None
    if present and not force:
        raise InputError(
            f"{printable(str(folder))} already holds {', '.join(present)}; "
            "choose another --output, or replace them with --force"
        )
    return folder


def _local_paths(names: Iterable[str]) -> set[Path]:
    """The files and folders that these names and patterns stand for."""
    named = [location for location in map(Location, names) if not location.is_remote]
    return {Path(found.path).resolve() for one in named for found in ([one] if one.exists() else one.glob())}


def write_import(imported: Imported, folder: Path) -> list[Path]:
    """The files written. The job comes last, so that it never names a table of an earlier import."""
    drafts = imported.networks
    tables = {
        ARCS: _table(ARCS, drafts, lambda draft: draft.arcs),
        QUERIES: _table(QUERIES, drafts, lambda draft: draft.queries),
        NODES: _table(NODES, drafts, lambda draft: draft.nodes.values()),
    }
    if any(draft.risk_groups for draft in drafts):
        tables[RISK_GROUPS] = _table(RISK_GROUPS, drafts, lambda draft: draft.risk_groups.values())
    head = {
        "name": _job_name(drafts, folder),
        "notes": [*imported.units, *imported.log.query_notes, *imported.log.warnings, *imported.log.notes],
        "input": {table.name: table.file_name for table in tables},
    }
    job = _JOB.format(head=yaml.safe_dump(head, sort_keys=False, allow_unicode=True, width=116))
    location = Location(folder)
    try:
        (location / JOB_FILE).delete()
        for table, rows in tables.items():
            (location / table.file_name).write_parquet(rows)
        (location / JOB_FILE).write_bytes(job.encode())
    except OSError as error:
        raise _unwritable(folder, error) from None
    return [folder / name for name in (*[table.file_name for table in tables], JOB_FILE)]


def _table(table: Table, drafts: list[Draft], records_of: Callable[[Draft], Iterable[Any]]) -> pa.Table:
    records = [record for draft in drafts for record in records_of(draft)]
    columns: dict[str, list[Any]] = {"network_id": [draft.network_id for draft in drafts for _ in records_of(draft)]}
    for name in table.names[1:]:
        columns[name] = [None if (value := getattr(record, name, None)) == math.inf else value for record in records]
    return pa.table(columns, schema=table.arrow)


def _job_name(drafts: list[Draft], folder: Path) -> str:
    """It names the default run folder, so it keeps to characters that are safe in a path."""
    name = drafts[0].network_id if len(drafts) == 1 else folder.resolve().name
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "imported"


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {printable(str(folder))}: {error.strerror or error}; choose another --output")
