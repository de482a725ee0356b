"""Our own Parquet files, against the same table written by Arrow, in four readers."""

import io
import random

import duckdb
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from qprp_batch.columnar import row_groups

SCHEMA = pa.schema({"id": pa.string(), "ids": pa.list_(pa.string()), "x": pa.float64(), "n": pa.int64()})


def table_of(rows, distinct):
    """Its lists hold exactly so many different ids, which decides the width of their codes."""
    draws = random.Random(distinct)
    ids = ["", "é\0", *map(str, range(distinct))][:distinct]
    lists = [ids, *[draws.choices(ids, k=draws.randint(1, 9)) for _ in range(rows - 1)]]
    numbers = [[draws.choice([0.0, 0.1, 1e300]) for _ in lists], [draws.randrange(2**40) for _ in lists]]
    return pa.table([[f"ü{distinct}"] * rows, lists, *numbers], schema=SCHEMA)


def written(groups):
    file = io.BytesIO()
    writer = row_groups.Writer(file, SCHEMA)
    for group in groups:
        writer.add(group)
    writer.close()
    return file.getvalue()


def alone(table):
    columns = {name: row_groups.encode(row_groups.coded(table[name].chunk(0))) for name in SCHEMA.names}
    return written([row_groups.RowGroup(len(table), columns)])


@pytest.mark.parametrize(
    "shapes", [[], [(1, 1), (8, 256), (3000, 257), (5, 65_536), (5, 65_537)], [(rows, 3) for rows in range(1, 20)]]
)
def test_joined_row_groups_read_as_arrows_own_file_does(tmp_path, shapes):
    tables, ours, arrows = [table_of(*shape) for shape in shapes], tmp_path / "ours", tmp_path / "arrows"
    ours.write_bytes(written(row_groups.row_group_of(alone(table)) for table in tables))
    pq.write_table(pa.concat_tables([SCHEMA.empty_table(), *tables]), arrows, store_schema=False)

    assert pq.read_metadata(ours).schema.equals(pq.read_metadata(arrows).schema)
    assert pq.read_table(ours) == pq.read_table(arrows)
    assert polars.read_parquet(ours).equals(polars.read_parquet(arrows))
    pandas.testing.assert_frame_equal(pandas.read_parquet(ours), pandas.read_parquet(arrows))
    for query in ("describe from {}", "from {}", "from {} where id = 'ü257' and x > 0"):
        found, expected = (duckdb.sql(query.format(f"read_parquet('{file}')")).fetchall() for file in (ours, arrows))
        assert found == expected


def test_a_joined_row_group_still_tells_its_least_and_greatest_values():
    table = pa.table([["b", "é", "a"], [["x"]] * 3, [2.5, 0.5, 1.0], [7, 9, 8]], schema=SCHEMA)
    group = pq.read_metadata(pa.BufferReader(written([row_groups.row_group_of(alone(table))]))).row_group(0)
    known = [group.column(number).statistics for number in (0, 2, 3)]
    assert [(one.min, one.max) for one in known] == [("a", "é"), (0.5, 2.5), (7, 9)]
