"""Ways to write small tables, and to read them back as plain values."""

import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from qprp_batch.tables.options import ReadOptions
from qprp_batch.tables.reading import read_inventory

HEADER = "from_node,to_node,lead_time,capacity,availability"
ARCS = f"{HEADER}\nA,B,1,10,0.9\n"
QUERIES = "source,sink,demand\nA,B,1\n"
ONE_ARC = {"from_node": ["A"], "to_node": ["B"], "lead_time": [1], "capacity": [10], "availability": [0.9]}


def parquet(table=None, **columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns) if table is None else table, file)
    return file.getvalue()


def arcs_with(**columns):
    """A Parquet file of sound arcs, as many as these columns have values."""
    size = len(next(iter(columns.values())))
    sound = {name: values * size for name, values in ONE_ARC.items()}
    if "probabilities" in columns:
        del sound["capacity"], sound["availability"]
    return parquet(**sound | columns)


def workbook(edit=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(file)
    return file.getvalue()


def write(path, content):
    """Text, bytes, or a folder as a dict of these. A path is left as it is."""
    if isinstance(content, dict):
        path.mkdir(parents=True, exist_ok=True)
        for name, part in content.items():
            write(path / name, part)
    elif isinstance(content, str | bytes):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    else:
        return content
    return path


def read(folder, arcs=ARCS, queries=QUERIES, nodes=None, risk_groups=None, routes=None, maintenance=None, **options):
    given = {"arcs": arcs, "queries": queries, "nodes": nodes, "risk_groups": risk_groups}
    given |= {"routes": routes, "maintenance": maintenance}
    paths = {name: write(folder / name, content) for name, content in given.items()}
    return read_inventory(**paths, options=ReadOptions(**options))


def errors(inventory):
    """For each query in order, its error or None."""
    return [case.error and str(case.error) for case in sorted(inventory.cases(), key=lambda case: case.position)]


def network(inventory, network_id="network"):
    """The network as a worker gets it, for a query about it."""
    return next(case.network for case in inventory.cases() if case.network_id == network_id)


def column(inventory, name, table="arcs"):
    """The values of a table in which every cell could be read."""
    assert inventory.tables[table]["input_faults"].drop_null().to_pylist() == []
    return inventory.tables[table][name].to_pylist()
