"""What report.html holds, read with Python's own HTML parser."""

import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

from qprp_batch.report import page
from tests.audit.support import arc, command, query
from tests.report.texts import MARKUP


class Parsed(HTMLParser):
    def __init__(self, run):
        super().__init__()
        self.elements, self.pieces = [], []
        self.feed(run.path("report.html").read_bytes().decode())
        self.text = " ".join(" ".join(self.pieces).split())
        self.sections = [attributes["id"] for tag, attributes in self.elements if tag == "section"]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def run_of(tmp_path, write_job, submit):
    return lambda **job: submit(write_job(tmp_path, **job), output=tmp_path / "run")


def test_every_section_is_there_in_order(marked_up_run):
    parsed = Parsed(marked_up_run)
    assert parsed.sections == [
        *("misses", "errors", "customers", "changes", "weak-points"),
        *("networks", "queries", "runtime", "about"),
    ]
    assert f"Assumed, not measured {MARKUP} (15 links)" in parsed.text
    assert "is not a node of this network" in parsed.text


def test_no_id_becomes_markup_and_nothing_is_linked(marked_up_run):
    elements = Parsed(marked_up_run).elements
    assert not [tag for tag, attributes in elements if attributes.get("id") == "stray" or "src" in attributes]
    assert all(attributes.get("href", "#").startswith(("#", "data:")) for _, attributes in elements)
    assert [tag for tag, _ in elements].count("script") == 1


def test_the_command_writes_the_same_page_again(marked_up_run, tmp_path):
    file = Path(marked_up_run.location, "report.html")
    written = file.read_bytes()
    file.unlink()
    assert command("report", marked_up_run.location)[:2] == (0, f"{file}\n")
    assert file.read_bytes() == written


def test_the_command_names_a_missing_table(marked_up_run, tmp_path):
    copy = shutil.copytree(marked_up_run.location, tmp_path / "copy")
    (copy / "changes.parquet").unlink()
    code, _, err = command("report", copy)
    assert code == 2
    assert "changes.parquet" in err


def test_a_tiny_unreliability_is_not_rounded_away(run_of):
    arcs = [arc("n", name, "AB", 0.999999999) for name in "ab"]
    run = run_of(arcs=arcs, queries=[query("n", "q", "AB", 0.99999)], solver={"absolute_tolerance": 0})
    parsed = Parsed(run)
    assert "The target is met" in parsed.text
    assert "1 - 1e-18 (18.0 nines" in parsed.text  # by hand: 1e-9 * 1e-9
    assert parsed.sections == ["networks", "queries", "runtime", "about"]


def test_a_run_with_no_answer_at_all(run_of):
    queries = [query("n", str(i), "AB", 0.9) for i in range(3)]
    parsed = Parsed(run_of(arcs=[arc("n", "a", "AB", 1.5)], queries=queries, audit={"importance": 3}))
    assert parsed.sections == ["errors", "about"]
    assert "3 services without an answer" in parsed.text
    assert parsed.text.count("1.5 is not between 0 and 1") == 1


def test_a_miss_with_no_solution_says_what_blocks_it(run_of):
    queries = [query("n", "q", "AB", 0.9, time_limit=0.5)]
    text = Parsed(run_of(arcs=[arc("n", "a", "AB")], queries=queries, audit={"importance": 3})).text
    assert "No path succeeds even with nothing down: 1 service (1 too slow)" in text
    assert "Fix first" not in text


def test_a_large_run_with_long_ids_stays_small_and_says_what_is_left_out(run_of):
    long = "&" * 300  # five bytes each in a page
    queries = [query(long, f"{i}{long}", [long + "A", long + "B"], 0.99, group=long) for i in range(1200)]
    run = run_of(arcs=[arc(long, long, [long + "A", long + "B"])], queries=queries)
    parsed = Parsed(run)
    misses = run.path("report.html").read_bytes().split(b"</section>")[0]
    shown = misses.count(b'class="badge bad"')
    assert run.path("report.html").size() < 5_000_000
    assert 100 < shown < page.MOST_ROWS
    assert f"first {shown} of 1,200 rows; results.parquet has the {1200 - shown:,} left out" in parsed.text
