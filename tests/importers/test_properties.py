"""Seeded round trips and mangled files. The expected network is the one that the test wrote."""

import random

import pytest

from qprp_batch.importers.pipeline import import_files
from qprp_batch.importers.settings import Settings
from qprp_batch.model import InputError
from tests.importers.test_sndlib_and_tntp import NATIVE, NET, TRIPS
from tests.importers.writers import NAMES, WRITERS, Link, random_links

SETTINGS = Settings(queries="3")
INSERTED = [
    b'"',
    b"[",
    b"]",
    b"{",
    b"(",
    b")",
    b"<",
    b";",
    b",",
    b"\n",
    b"\x00",
    b"\xff",
    b"-",
    b"e999",
    b"nan",
    b"9" * 400,
]


def stated(link, name):
    """What the format keeps of a link."""
    if name.endswith(".tntp"):
        return NAMES.index(link.source) + 1, NAMES.index(link.target) + 1, link.lead_time, link.capacity
    return (link.source, link.target, link.capacity) if name.startswith("sndlib") else link


def mangled(data, draw):
    for _ in range(draw.randint(1, 3)):
        start = draw.randrange(len(data) + 1)
        end = draw.choice([start, start + 1, start + draw.randrange(40), len(data)])
        data = (
            data[:start] + draw.choice([b"", draw.randbytes(1), draw.choice(INSERTED), data[:start][-30:]]) + data[end:]
        )
    return data


def refusal_of(paths):
    """The message, or None if the files are still a network. Any other exception fails the test."""
    try:
        import_files(list(map(str, paths)), SETTINGS)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("name", WRITERS)
def test_a_network_comes_back_as_it_was_written(tmp_path, name):
    for seed in range(15):
        links = random_links(random.Random(seed))
        (tmp_path / name).write_bytes(WRITERS[name](links))
        (draft,) = import_files([str(tmp_path / name)], SETTINGS).networks
        names = {str(n): text for n, text in enumerate(NAMES, 1)} if name.endswith(".tntp") else {}
        found = [
            Link(
                *[names.get(end, end) for end in (arc.from_node, arc.to_node)],
                arc.lead_time,
                arc.capacity,
                arc.availability,
            )
            for arc in draft.arcs
        ]
        assert [stated(link, name) for link in found] == [stated(link, name) for link in links], seed


def test_an_import_of_an_import_is_the_same_inventory(run_import):
    first = run_import({"a.csv": "from,to,km,capacities,probabilities\nA,B,5,0 1 2,0.1 0.2 0.7\nB,A,7,,\nB,C,,,\n"})
    arcs, nodes, queries = (str(first.folder / f"{name}.parquet") for name in ("arcs", "nodes", "queries"))
    units = ["lead_time=ms", "capacity=Mbit/s", "capacities=Mbit/s", "demands.demand=kbit", "demands.time_limit=ms"]
    second = run_import({}, arcs, "--nodes", nodes, "--demands", queries, *[f"--unit={unit}" for unit in units])
    assert (second.arcs, second.nodes, second.queries) == (first.arcs, first.nodes, first.queries)


@pytest.mark.parametrize("name", [*WRITERS, "demands.txt", "a_trips.tntp"])
def test_mangled_bytes_give_a_network_or_a_clear_refusal(tmp_path, name):
    draw = random.Random(name)
    data = WRITERS[name](random_links(draw)) if name in WRITERS else (TRIPS if "trips" in name else NATIVE).encode()
    (tmp_path / "b_net.tntp").write_text(NET)
    paths = [tmp_path / name, *[tmp_path / "b_net.tntp"] * ("trips" in name)]
    messages = []
    for _ in range(80):
        (tmp_path / name).write_bytes(mangled(data, draw))
        messages.append(refusal_of(paths))
    assert any(messages)
    assert [message for message in messages if message and not (name in message and message.isprintable())] == []
