"""Local files, and the text of s3:// URLs."""

import pyarrow as pa
import pytest

from qprp_batch.jobs.job import Job
from qprp_batch.model import InputError
from qprp_batch.storage.location import Location, redact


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


@pytest.mark.parametrize("secret", ["two words", "p@ss", "a{word}b", "a@B/c", "12 34", "x?region=y", "a\nb"])
def test_any_secret_is_parsed_whole_and_never_shown(secret):
    url = f"s3://KEY:{secret}@bucket/runs/{{date}}?region=eu"
    assert (Location(url).path, str(Location(url))) == ("bucket/runs/{date}", "s3://bucket/runs/{date}?region=eu")
    assert redact(f"cannot read {url}").replace("***@", "") == "cannot read s3://bucket/runs/{date}?region=eu"
    assert Job(generate={}, output=url).output == url


def test_a_date_is_not_filled_into_a_secret():
    assert Location("s3://K:{date}@bucket/{date}").filled("{date}", "1").url == "s3://K:{date}@bucket/1"


def test_where_the_keys_may_end_at_either_of_two_signs_both_readings_are_hidden():
    file = Location("s3://KEY:secret@bucket/team@corp/run")
    assert (file.path, str(file)) == ("bucket/team@corp/run", "s3://***@corp/run")


@pytest.mark.parametrize(
    "text", ["s3://bucket/team@corp/12:00@night", "tcp://127.0.0.1:8786 is run by noc@example.invalid"]
)
def test_text_without_a_secret_is_kept(text):
    assert redact(text) == text


@pytest.mark.parametrize("url", ["s3a://KEY:top secret@bucket/a", "ftp://example.invalid/a?token=top secret"])
def test_a_refused_url_shows_no_secret(url):
    with pytest.raises(InputError) as refusal:
        Location(url)
    assert "secret" not in str(refusal.value)
