"""Seeded properties. The expected network is built by the model from the drawn values, without any file."""

import csv
import gzip
import io
import json
import os
import random
import zipfile
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qprp_batch.model import Arc, InputError, Network, Node, Query, RiskGroup
from tests.tables.support import parquet, workbook

SEEDS = range(int(os.environ.get("QPRP_TEST_SEEDS", "8")))
NAMES = ["007", "7", "NA", "null", "Zürich", "a b", "a,b", "a;b", 'the "hub"', "1e5", "9007199254740993", "東京", "-"]
GROUPS = ["duct 4", "7", "NA", "d"]


def draw(rng):
    """Records by table."""
    nodes = rng.sample(NAMES, 5)
    arcs = []
    for number in range(rng.randint(5, 9)):
        up = Decimal(rng.randint(1, 9999)) / 10_000
        law = {"capacity": rng.choice([2.5, 1200.0, 4e11]), "availability": float(up), "channels": rng.randint(1, 3)}
        if rng.random() < 0.5:
            law = {"capacities": [0.0, rng.choice([0.5, 10.0, 1500.0])], "probabilities": [float(1 - up), float(up)]}
        ends = nodes[number % 5], rng.choice(nodes)
        others = {"directed": rng.random() < 0.5, "risk_groups": rng.sample(GROUPS, rng.randint(0, 2))}
        arcs.append(
            Arc(*ends, rng.randint(0, 9999) / 100, rng.randint(0, 50) / 4, **law, **others, arc_id=f"0{number}")
        )
    return {
        "arcs": arcs,
        "nodes": [Node(name, rng.choice([1.0, 0.99]), rng.random() < 0.8) for name in nodes[:3]],
        "risk_groups": [RiskGroup(name, 0.9999) for name in GROUPS],
        "queries": [Query(*rng.sample(nodes, 2), 1.5, rng.choice([None, 0.3]), None, 0.999) for _ in range(3)],
    }


def typed_cell(value, rng, mark):
    if isinstance(value, bool):
        return rng.choice([("no", "yes"), ("FALSE", "TRUE"), ("0", "1")])[value]
    if isinstance(value, list):
        if value and isinstance(value[0], str):
            return rng.choice([json.dumps(value), str(value), "; ".join(value), ",".join(value)])
        between = rng.choice([";", " ", " | ", ", "])
        return rng.choice(["{}", "[{}]"]).format(between.join(typed_cell(item, rng, mark) for item in value))
    if isinstance(value, float):
        spellings = [repr(value), f"{value:.15g}", f"{value:.8E}", f"{Decimal(repr(value)).scaleb(2):f}%"]
        return rng.choice(spellings).replace(".", mark)
    return "" if value is None else str(value)


def as_text(rows, rng):
    mark, file = rng.choice(".,"), io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(file, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([["Our inventory"], []][: rng.randint(0, 2)])
    writer.writerow(rng.choice([name, name.upper(), name.replace("_", " ").title()]) for name in rows[0])
    for row in rows:
        writer.writerows([[typed_cell(value, rng, mark) for value in row.values()], []][: rng.randint(1, 2)])
    return file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_workbook(rows, rng):
    def cell(value):
        return typed_cell(value, rng, ".") if isinstance(value, list) or rng.random() < 0.3 else value

    return workbook(Data=[["Our inventory"], list(rows[0]), *[list(map(cell, row.values())) for row in rows]])


def as_parquet(rows, rng):
    table = pa.Table.from_pylist(rows)
    changes = {
        pa.string(): [pa.large_string(), pa.binary(), pa.dictionary(pa.int8(), pa.string())],
        pa.float64(): [pa.float32(), pa.decimal128(30, 10), pa.string()],
        pa.list_(pa.float64()): [pa.large_list(pa.float32())],
    }
    kinds = [(field.name, rng.choice([field.type, *changes.get(field.type, [])])) for field in table.schema]
    return parquet(table.cast(pa.schema(kinds)))


def as_folder(rows, rng):
    return {"_SUCCESS": b"", "part-0.parquet": as_parquet(rows[:2], rng), "part-1.parquet": as_parquet(rows[2:], rng)}


def with_polars(rows, rng):
    file = io.BytesIO()
    pl.DataFrame(rows).write_parquet(file)
    return file.getvalue()


WRITERS = {
    "text": as_text,
    "gzip": lambda rows, rng: gzip.compress(as_text(rows, rng), mtime=0),
    "xlsx": as_workbook,
    "parquet": as_parquet,
    "folder": as_folder,
    "pandas text": lambda rows, rng: pd.DataFrame(rows).to_csv().encode(),
    "pandas parquet": lambda rows, rng: pd.DataFrame(rows).to_parquet(),
    "polars": with_polars,
}


def written(records, form, rng):
    files = {}
    for name, rows in records.items():
        columns = rng.sample(rows[0]._fields, len(rows[0]))
        files[name] = WRITERS[form]([{column: getattr(row, column) for column in columns} for row in rows], rng)
    return files


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", WRITERS)
def test_a_table_in_any_form_reads_back_as_the_same_network(read, form, seed):
    rng = random.Random(seed)
    records = draw(rng)
    expected = Network(records["arcs"], records["nodes"], records["risk_groups"])
    cases = list(read(**written(records, form, rng)).cases())
    assert [case.error or case.query for case in cases] == records["queries"]
    found = cases[0].network
    assert (found.arcs, found.nodes, found.risk_groups) == (expected.arcs, expected.nodes, expected.risk_groups)


def mangled_inside(book, rng):
    """A sound zip file, so that the damage gets past its checksums."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as given, zipfile.ZipFile(file, "w") as changed:
        victim = rng.choice(["xl/worksheets/sheet1.xml"] * 10 + given.namelist())
        for name in given.namelist():
            changed.writestr(name, mangled(given.read(name), rng) if name == victim else given.read(name))
    return file.getvalue()


def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 10])):
        start, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 8, 200])
        piece = data[start : start + size]
        data[start : start + size] = rng.choice(
            [
                b"",
                piece * 2,
                bytes(len(piece)),
                rng.randbytes(len(piece)),
                bytes(rng.choices(b'",;\n\r[].e-% 0', k=len(piece))),
            ]
        )
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["text", "gzip", "xlsx", "parquet", "pandas text", "pandas parquet"])
def test_mangled_bytes_give_an_inventory_or_a_message_that_names_the_table(read, form, seed):
    rng = random.Random(seed)
    files = written(draw(rng), form, rng)
    for _ in range(6):
        name = rng.choice(list(files))
        mangle = rng.choice([mangled, mangled_inside]) if form == "xlsx" else mangled
        try:
            inventory = read(**files | {name: mangle(files[name], rng)})
        except InputError as error:
            messages = [str(error)]
            assert name in messages[0]
        else:
            cases = list(inventory.cases())
            assert len(cases) == len(inventory.queries) > 0
            assert all((case.error is None) == (case.query is not None) for case in cases)
            messages = [*inventory.warnings, *(str(case.error) for case in cases)]
        assert all(message.isprintable() for message in messages)
