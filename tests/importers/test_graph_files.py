"""GML, GraphML and node-link JSON. Expected values are worked out by hand."""

import json
import sys

import pytest

from qprp_batch.model import InputError

TWO_LINKS = {
    "a.gml": "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] edge [ source 1 target 0 ] ]",
    "a.graphml": """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="d0" for="edge" attr.name="key"/>
        <graph edgedefault="undirected"><node id="0"/><node id="1"/>
        <edge source="0" target="1"><data key="d0">0</data></edge>
        <edge source="0" target="1"><data key="d0">0</data></edge></graph></graphml>""",
    "a.json": """{"directed": false, "multigraph": false, "nodes": [{"id": 0}, {"id": 1}],
        "links": [{"source": 0, "target": 1}, {"source": 0, "target": 1}]}""",
}
SHARED_LABEL = """graph [
    node [ id 1 label "None" ] node [ id 2 label "None" ] node [ id 3 label "Fish &amp; Chips" kind bare_word ]
    edge [ source 1 target 3 ] edge [ source 3 target 2 ]
]"""
TRIANGLE = [{"source": a, "target": b} for a, b in ("AB", "BC", "CA")]


@pytest.mark.parametrize("name", TWO_LINKS)
def test_parallel_links_stay_although_no_multigraph_is_declared(run_import, name):
    written = run_import({name: TWO_LINKS[name]}, "--availability", "0.9")
    assert written.column("arc_id")[0] != written.column("arc_id")[1]
    assert written.reliability("0", "1") == pytest.approx(0.99)  # 1 - 0.1 * 0.1


@pytest.mark.parametrize("name", TWO_LINKS)
def test_the_format_is_told_from_the_content(run_import, name):
    assert len(run_import({"download.txt": TWO_LINKS[name]}).arcs) == 2


def test_a_repeated_label_merges_no_nodes(run_import):
    written = run_import({"a.gml": SHARED_LABEL})
    assert [(node["node_id"], node["label"]) for node in written.nodes] == [
        ("1", "None"),
        ("2", "None"),
        ("3", "Fish & Chips"),
    ]


def test_a_demand_may_name_a_label_that_one_node_has(run_import):
    files = {"a.gml": SHARED_LABEL, "d.csv": "source,sink\nFish & Chips,2\n"}
    assert run_import(files, "--demands", "d.csv").pairs == [("3", "2")]


def test_a_demand_that_names_a_shared_label_is_refused(run_import):
    with pytest.raises(InputError, match=r'd\.csv row 2: "None" is the label of 2 nodes; .* "1", "2"'):
        run_import({"a.gml": SHARED_LABEL, "d.csv": "source,sink\nNone,3\n"}, "--demands", "d.csv")


def test_the_zoos_speeds_and_coordinates(run_import):
    written = run_import(
        {
            "zoo.gml": """graph [
            node [ id 0 Longitude 0 Latitude 0 ] node [ id 1 Longitude 1 Latitude 0 ] node [ id 2 hyperedge 1 ]
            edge [ source 0 target 1 LinkSpeed "2.5" LinkSpeedUnits "G" LinkSpeedRaw 2500000000.0 ]
            edge [ source 0 target 1 LinkSpeed "622" LinkSpeedUnits "M" ]
            edge [ source 1 target 2 LinkLabel "OC-192c" ]
            edge [ source 0 target 2 LinkLabel "Dark Blue" ] ]"""
        }
    )
    assert written.column("capacity") == [2500, 622, 9953.28, 2500]  # the last is the median
    assert written.column("lead_time") == [0.556] * 4  # a degree of the equator is 111.2 km, at 5 us for each
    assert written.pairs == [("0", "1")]  # no traffic starts at a junction


def test_a_link_that_a_map_calls_planned_is_kept_with_a_warning(run_import):
    edges = 'edge [ source 0 target 1 LinkLabel "Fibre" ] edge [ source 0 target 1 LinkStatus "Planned" ]'
    files = {"zoo.gml": f"graph [ node [ id 0 ] node [ id 1 ] {edges} ]"}
    assert '"LinkStatus" calls them unbuilt' in run_import(files).printed
    assert len(run_import(files, "--map", "status=LinkStatus").arcs) == 1


def test_graphml_defaults_and_mixed_directions(run_import):
    text = """<graphml><key id="c" for="edge" attr.name="bandwidth"><default>40</default></key>
        <graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>
        <edge source="a" target="b"/>
        <edge source="b" target="c" directed="false"><data key="c">7</data></edge></graph></graphml>"""
    written = run_import({"a.graphml": text})
    assert (written.column("directed"), written.column("capacity")) == ([True, False], [40, 7])


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_under_either_key(run_import, key):
    text = json.dumps({"nodes": [{"id": name} for name in "ABC"], key: TRIANGLE})
    written = run_import({"a.json": text}, "--availability", "0.9")
    assert written.reliability("A", "B") == pytest.approx(0.981)  # 1 - 0.1 * (1 - 0.81)


def test_nan_in_json_is_a_missing_figure(run_import):
    written = run_import({"a.json": '{"links": [{"source": 1, "target": 2, "delay": NaN}]}'}, "--lead-time", "7")
    assert written.column("lead_time") == [7]


def test_d3_gives_ends_as_positions(run_import):
    text = '{"nodes": [{"id": "x"}, {"id": "y"}, {"id": "z"}], "links": [{"source": 2, "target": 0}]}'
    assert run_import({"a.json": text}).ends == [("z", "x")]


def test_demands_keyed_by_text_find_nodes_numbered_by_integers(run_import):
    graph = {"graph": {"demands": {"7": {"7": 1, "1000": 4.5}}}, "nodes": [{"id": 7}, {"id": 1000.0}]}
    written = run_import({"a.json": json.dumps(graph | {"edges": [{"source": 7, "target": 1000, "dist": 200}]})})
    assert [(query["source"], query["sink"], query["demand"]) for query in written.queries] == [("7", "1000", 4.5)]
    assert written.column("lead_time") == [1.0]


def test_topohub_by_name(run_import):
    written = run_import({}, "topohub:sndlib/polska")
    assert (len(written.nodes), len(written.arcs), len(written.queries)) == (12, 18, 66)  # SNDlib's counts


def test_a_misspelt_topohub_name_draws_the_nearest(run_import):
    with pytest.raises(InputError, match='did you mean "sndlib/polska"'):
        run_import({}, "topohub:polska")


def test_without_the_extra_topohub_says_how_to_get_it(run_import, monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match="pip install topohub"):
        run_import({}, "topohub:sndlib/polska")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", json.dumps({"nodes": [], "arcs": TRIANGLE}), 'neither "links" nor "edges"'),
        ("a.json", '{"nodes": [{"id": 1}, {"id": 2}], "links": []}', "holds no links"),
        ("a.gml", "graph [ node [ id 1 ] node [ id 2 ] ]", "holds no links"),
        ("a.gml", "", "is empty"),
        ("a.gml", "graph [ node [ id 1 ]\nedge [ source 1 target 9 ] ]", 'line 2: "9" is not a node'),
        (
            "a.gml",
            'graph [ node [ id 1 label "a" ]\nnode [ id 1 label "b" ] edge [ source 1 target 1 ] ]',
            "line 2: .* another node",
        ),
        ("a.gml", "graph [ node [ id 1 ] edge [ source 1", "is never closed"),
        ("a.json", '{"links": [{"source": 1, "source": 2, "target": 3}]}', '"source" is given twice'),
        ("a.graphml", "<graphml><graph>", "not well-formed"),
        ("a.xml", "<html><body>Moved</body></html>", "neither GraphML nor SNDlib"),
    ],
)
def test_a_file_without_a_whole_graph_is_refused(run_import, name, text, message):
    with pytest.raises(InputError, match=message):
        run_import({name: text})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        pytest.param("a.gml", "graph [ " * 100_000, "nested", id="gml"),
        pytest.param("a.json", '{"links":' + "[" * 100_000, "nested", id="json"),
        pytest.param("a.graphml", "<graphml>" * 100_000, "nested", id="xml"),
        pytest.param("a.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities", id="entity"),
        pytest.param("a.gml", f"graph [ edge [ {' '.join(f'k{n} 1' for n in range(5000))} ] ]", "keys", id="keys"),
        pytest.param("a.tntp", "<NUMBER OF NODES> 9999999\n1 2 3 4 5 ;", "NUMBER OF NODES", id="nodes"),
    ],
)
def test_each_limit_is_named(run_import, name, text, message):
    with pytest.raises(InputError, match=f"{message}.* limit"):
        run_import({name: text})
