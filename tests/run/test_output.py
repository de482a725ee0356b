"""The run folder against schemas/, against plain readers, and against statistics worked out in plain Python."""

import json
import statistics

import duckdb
import jsonschema
import pandas
import pytest
import yaml

from qprp_batch import InputError, RunFolder
from schemas.generate import schemas
from tests.run.support import KEEP_ALL, ROOT, rows


def schema(name):
    return json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text())


def test_the_schemas_have_not_drifted_from_the_code():
    stored = {file.name: json.loads(file.read_text()) for file in (ROOT / "schemas").glob("*.json")}
    assert stored == {name: json.loads(text) for name, text in schemas().items()}, "run python schemas/generate.py"


@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.yaml")), ids=lambda job: job.stem)
def test_an_editor_accepts_each_example_job(job):
    jsonschema.validate(yaml.safe_load(job.read_text()), schema("job"))


def test_every_table_meets_its_schema_and_opens_in_plain_readers(scripted, submit):
    first = submit(scripted.job(), output=scripted.folder / "first")
    scripted.queries[0]["demand"] = -1
    run = submit(scripted.job(**KEEP_ALL), baseline=first.location)

    jsonschema.validate(json.loads((scripted.run / "manifest.json").read_text()), schema("manifest"))
    files = list(scripted.run.glob("*.parquet"))
    assert len(files) == 7
    for file in files:
        found = rows(scripted.run, file.stem)
        jsonschema.validate(found, {"items": schema(file.stem), "minItems": 1})
        assert list(found[0]) == list(schema(file.stem)["properties"])
        assert len(pandas.read_parquet(file)) == len(duckdb.read_parquet(str(file)).fetchall()) == len(found)
        assert run.manifest.rows.get(file.stem, len(found)) == len(found)
    assert str(run.table("solutions").schema.field("arcs").type) == "list<element: string>"


def test_stats_describe_each_group_and_the_whole(scripted, submit):
    for number, query in enumerate(scripted.queries):
        query["group"] = ["z", None, "a"][number % 3]
    scripted.queries[4].update(group="only invalid", demand=-1)
    submit(scripted.job())
    stats, results = rows(scripted.run, "stats"), rows(scripted.run)

    assert [row["group"] for row in stats] == ["z", None, "a", "only invalid", None]
    assert (stats[3]["n_invalid"], stats[3]["mean_solutions"], stats[3]["evaluate_seconds_max"]) == (1, None, None)
    for row in stats[:3] + stats[4:]:
        own = [result for result in results if row["overall"] or result["group"] == row["group"]]
        times = [result["evaluate_seconds"] for result in own if result["status"] == "ok"]
        p95 = statistics.quantiles(times, n=20, method="inclusive")[-1]
        assert (row["n_queries"], row["n_ok"], row["mean_solutions"]) == (len(own), len(times), 2)
        found = [row[f"evaluate_seconds_{name}"] for name in ("mean", "median", "p95", "max", "total")]
        assert found == pytest.approx([statistics.mean(times), statistics.median(times), p95, max(times), sum(times)])


def test_a_run_with_no_answer_at_all_still_has_its_tables(scripted, submit):
    for query in scripted.queries:
        query["network_id"] = "unknown"
    run = submit(scripted.job(**KEEP_ALL))
    assert run.exit_code == 1
    assert [len(run.table(name)) for name in ("solutions", "importance", "failure_sets")] == [0, 0, 0]


def test_a_run_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 2, "engine_version": "later"}')
    with pytest.raises(InputError, match="upgrade qprp-batch"):
        RunFolder.open(tmp_path)
