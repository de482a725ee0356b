"""Local files, and the text of s3:// URLs."""

import pyarrow as pa
import pytest

from qprp_batch.model import InputError
from qprp_batch.storage.location import Location


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    file, table = Location(tmp_path) / "t.parquet", pa.table({"n": [1]})
    file.write_parquet(table)
    with pytest.raises(ValueError, match="schema"), file.parquet_writer(table.schema) as writer:
        writer.write_table(pa.table({"other": ["x"]}))
    assert (file.read_parquet(), Location(tmp_path).children()) == (table, [file])


def test_a_url_shows_no_secret_and_keeps_its_settings():
    file = Location("s3://KEY:se/cret@bucket/runs?region=eu") / "a.parquet"
    assert (str(file), file.url) == (
        "s3://bucket/runs/a.parquet?region=eu",
        "s3://KEY:se/cret@bucket/runs/a.parquet?region=eu",
    )


def test_another_scheme_is_refused():
    with pytest.raises(InputError, match="give a path or an s3:// URL"):
        Location("ftp://example.invalid/arcs.csv")
