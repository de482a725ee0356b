"""`qprp-batch import` in this process, on files that a test writes."""

import itertools
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import typer.main
import yaml

from qprp_batch import solver
from qprp_batch.cli import app
from qprp_batch.model import Arc, Network, Node, Query, RiskGroup, SolverOptions
from qprp_batch.tables.reading import read_inventory

EXACT = SolverOptions(tolerance=0)


class Written:
    """What one import wrote and printed."""

    def __init__(self, folder, printed):
        self.folder, self.printed = folder, printed
        self.arcs, self.nodes, self.queries = map(self.table, ("arcs", "nodes", "queries"))

    @property
    def job(self):
        return yaml.safe_load((self.folder / "job.yaml").read_text(encoding="utf-8"))

    @property
    def inventory(self):
        """The tables as a run reads them."""
        return read_inventory(**{table: self.folder / file for table, file in self.job["input"].items()})

    @property
    def doubts(self):
        return self.inventory.notes.doubts

    @property
    def answers(self):
        """For each query its exact answer, or else its faults in words."""
        return {
            case.query_id: solver.solve(case.network, case.query, EXACT) if case.query else str(case.error)
            for case in self.inventory.cases()
        }

    def table(self, name):
        path = self.folder / f"{name}.parquet"
        return pq.read_table(path).to_pylist() if path.exists() else []

    def column(self, name):
        return [arc[name] for arc in self.arcs]

    @property
    def ends(self):
        return [(arc["from_node"], arc["to_node"]) for arc in self.arcs]

    @property
    def pairs(self):
        return [(query["source"], query["sink"]) for query in self.queries]

    @property
    def network(self):
        tables = ((Arc, self.arcs), (Node, self.nodes), (RiskGroup, self.table("risk_groups")))
        return Network(*[[kind(*map(row.get, kind._fields)) for row in rows] for kind, rows in tables])

    def reliability(self, source, sink, demand=1, time_limit=None):
        return solver.solve(self.network, Query(source, sink, demand, time_limit)).reliability


@pytest.fixture(scope="session")
def command():
    return typer.main.get_command(app)


@pytest.fixture
def run_import(command, tmp_path, monkeypatch, capsys):
    """Writes `files` (text or bytes by name), then imports those that no flag names."""
    monkeypatch.chdir(tmp_path)
    numbers = itertools.count(1)

    def run(files, *flags):
        for name, content in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        folder = flags[flags.index("--output") + 1] if "--output" in flags else f"out{next(numbers)}"
        names = [name for name in files if name not in flags]
        command.main(["import", *names, "--output", folder, *flags], standalone_mode=False)
        return Written(tmp_path / folder, capsys.readouterr().out)

    return run
