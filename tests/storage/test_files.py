"""Which files make up a table. One link at 0.9 that is read twice would back itself up, and give 0.99."""

import os

import pytest

from qprp_batch.model import InputError
from qprp_batch.tables.reading import read_inventory

LINK = "from_node,to_node,lead_time,capacity,availability\nA,B,1,1,0.9\n"
EDITED = LINK.replace("0.9", "0.8")


@pytest.fixture
def read(tmp_path):
    """Writes the files, and reads the arcs at `where`. Text that starts with -> makes a link."""

    def read(files, where="arcs"):
        for name, text in files.items():
            (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            file.symlink_to(text[2:]) if text.startswith("->") else file.write_text(text)
        return read_inventory(tmp_path / where, None)

    return read


def availabilities(inventory):
    return inventory.arcs["availability"].to_pylist()


@pytest.mark.parametrize("where", ["arcs", "arcs/**/*", "arcs/**", "arcs/**/*link*"])
@pytest.mark.parametrize(
    "name",
    [
        *["links.csv.bak", "links.csv~", "links.csv.2026-03-01", "links.csv.crdownload", "links.old.csv"],
        *["links_backup.csv", "links - Copy (2).csv", "Copy of links.csv", "old/links.csv", "archive_2025/links.csv"],
    ],
)
def test_a_backup_is_left_out_and_named(read, name, where):
    inventory = read({"arcs/links.csv": LINK, f"arcs/{name}": EDITED}, where)
    assert availabilities(inventory) == [0.9]
    assert name in inventory.warnings[0]


@pytest.mark.parametrize("name", ["links-2.csv", "gold.csv", "old_town.csv", "north/links.csv", "Oldham/links.csv"])
def test_a_part_that_only_sounds_like_one_is_read(read, name):
    inventory = read({"arcs/links.csv": LINK, f"arcs/{name}": EDITED})
    assert (sorted(availabilities(inventory)), inventory.warnings) == ([0.8, 0.9], ())


def test_a_network_may_have_any_name(read):
    inventory = read({f"arcs/network_id={name}/links.csv": LINK for name in ("core", "core_old", "core_v2")})
    assert (inventory.network_ids.to_pylist(), inventory.warnings) == (["core", "core_old", "core_v2"], ())


@pytest.mark.parametrize("name", ["links (1).csv", "links_v2.csv", "links-new.csv"])
def test_two_versions_are_refused(read, name):
    with pytest.raises(InputError, match="look like two versions of one file"):
        read({"arcs/links.csv": LINK, f"arcs/{name}": EDITED})


@pytest.mark.parametrize("mark", [".qprp/plan.json", "manifest.json"])
@pytest.mark.parametrize("run", ["runs/monday", "."])
def test_a_pattern_does_not_reach_into_a_run(read, run, mark):
    files = {"arcs.csv": LINK, f"{run}/input/arcs.csv": EDITED, f"{run}/{mark}": "", f"{run}/results.parquet": ""}
    assert availabilities(read(files, "**/arcs.csv")) == [0.9]


def test_a_pattern_may_name_the_input_of_one_run_but_not_of_several(read):
    def run(name, text):
        return {f"runs/{name}/input/arcs.csv": text, f"runs/{name}/.qprp/plan.json": ""}

    assert availabilities(read(run("monday", LINK), "runs/*/input/arcs.csv")) == [0.9]
    with pytest.raises(InputError, match="holds no table"):
        read(run("tuesday", EDITED), "runs/*/input/arcs.csv")


@pytest.mark.parametrize("where", ["arcs", "arcs/**/*.csv"])
def test_a_file_that_links_lead_to_is_read_once(read, tmp_path, where):
    read({"arcs/a/1.csv": LINK, "arcs/2.csv": "->a/1.csv", "arcs/b": "->a", "arcs/a/loop": "->.."})
    os.link(tmp_path / "arcs/a/1.csv", tmp_path / "arcs/3.csv")
    assert availabilities(read({}, where)) == [0.9]


@pytest.mark.parametrize("names", [("1.csv", "2.csv"), ("date=2026-03-01/a.csv", "date=2026-03-02/a.csv")])
def test_parts_with_the_same_rows_are_refused(read, names):
    with pytest.raises(InputError, match="holds the same rows as"):
        read({f"arcs/{names[0]}": LINK, f"arcs/{names[1]}": LINK.replace("\n", "\r\n")})


@pytest.mark.parametrize(
    ("name", "where"),
    [("2.csv", "arcs"), ("2.csv", "arcs/**/*.csv"), ("south", "arcs"), ("south", "arcs/*/1.csv"), ("a/b", "**/1.csv")],
)
def test_a_dangling_link_is_refused(read, name, where):
    with pytest.raises(InputError, match=f'{name} is a link to "gone", which is not there'):
        read({"arcs/north/1.csv": LINK, f"arcs/{name}": "->gone"}, where)


@pytest.mark.parametrize(
    ("part", "log", "where"),
    [
        ("t/1.csv", "t/_delta_log/0.json", "t/*.csv"),
        ("t/network_id=7/1.csv", "t/_delta_log/0.json", "t/network_id=7"),
        ("t/1.csv", "t/.hoodie/hoodie.properties", "**/*.csv"),
        ("t/data/1.csv", "t/metadata/v1.metadata.json", "t/data"),
    ],
)
def test_files_that_hold_deleted_rows_are_refused_by_any_way_to_them(read, part, log, where):
    with pytest.raises(InputError, match="also hold deleted rows"):
        read({part: LINK, log: "{}"}, where)
