"""The example audit, through the real command."""

import json
from pathlib import Path

import pyarrow.parquet as pq

JOB = Path(__file__).parents[2] / "jobs" / "nightly_backbone.yaml"


def test_the_synthetic_backbone_misses_the_targets_that_it_was_built_to_miss(cli, scheduler, tmp_path):
    done = cli("submit", JOB, "--scheduler", scheduler, "--output", tmp_path / "run")
    assert done.returncode == 3, done.stderr
    assert "8 of 50 targets missed" in done.stdout
    # Read off the inventory: within its limits each has one duct or arc that alone is down more than is allowed.
    causes = {
        "voice-dub-lon": "risk group irish-sea-landing down",
        "voice-dub-fra": "risk group irish-sea-landing down",
        "trading-fra-mil": "risk group alpine-duct down",
        "replication-ams-fra": "arc AMS-FRA below 400",
        "trading-chi-tor": "arc CHI-TOR down",
        "voice-lax-atl": "arc PHX-DFW down",
        "wave-lon-par": "risk group channel-tunnel down",  # its backup runs there too
        "wave-ber-vie": "arc BER-PRG down",  # its backup is too narrow
    }
    missed = pq.read_table(tmp_path / "run/results.parquet", filters=[("verdict", "==", "missed")])
    likeliest = pq.read_table(tmp_path / "run/failure_sets.parquet", filters=[("rank", "==", 1)]).to_pylist()
    assert set(missed["query_id"].to_pylist()) == set(causes)
    assert {row["query_id"]: row["description"] for row in likeliest if row["query_id"] in causes} == causes
    assert json.loads(cli("status", tmp_path / "run", "--json").stdout)["headline"] == "8 of 50 targets missed"
