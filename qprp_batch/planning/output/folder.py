"""The folder that a plan is written to: which files in it are ours, and writing them."""

import json

import yaml

from qprp_batch.model import InputError
from qprp_batch.planning.result import UpgradePlan
from qprp_batch.planning.schema import CURVE, PLAN, TABLES, TARGETS
from qprp_batch.run.folder import RunFolder
from qprp_batch.run.manifest import MANIFEST
from qprp_batch.storage.leftovers import WORK
from qprp_batch.storage.location import Location
from qprp_batch.tables.inventory import Inventory
from qprp_batch.tables.schema import INPUT_TABLES

SUMMARY, PAGE, JOB = "plan.json", "plan.html", "job.yaml"
MARKER = ".qprp-plan"  # written first, so that even what a killed plan leaves is known to be ours
# The summary is deleted first and written last, so it marks a whole plan.
OWN_FILES = (SUMMARY, JOB, PAGE, *[table.file_name for table in (*TABLES, *INPUT_TABLES)])
LONGEST_JOB_NAME = 190


def check_usable(root: Location) -> None:
    if root.exists() and not root.is_dir():
        raise InputError(f"the output {root} is a file; name a folder")
    if (root / MANIFEST).exists() or (root / WORK).exists():
        raise InputError(f"{root} holds a run; give the plan a folder of its own")


def claim(root: Location, upgrades: Location | None) -> None:
    """Refuse a folder where the plan would overwrite what no plan has written. This also tries that it is writable."""
    check_usable(root)
    if upgrades in {root / name for name in OWN_FILES}:
        raise InputError(f"the upgrades are in {upgrades}, which the plan would overwrite; choose another output")
    taken = [name for name in OWN_FILES if (root / name).exists()]
    if taken and not ((root / MARKER).exists() and (root / MARKER).size()):
        raise InputError(
            f"{root} holds {', '.join(taken)}, which no plan wrote and this one would overwrite; choose another output"
        )
    if not taken:
        (root / MARKER).write_bytes(b"")


def write(root: Location, run: RunFolder, plan: UpgradePlan, upgraded: Inventory, page: bytes) -> None:
    (root / MARKER).write_bytes(b"qprp-batch plan wrote this folder, and replaces its files when it is run again.\n")
    for name in OWN_FILES:
        (root / name).delete()
    upgraded.save(root)
    for table, rows in ((PLAN, plan.upgrades), (TARGETS, plan.targets), (CURVE, plan.curve)):
        (root / table.file_name).write_parquet(rows)
    (root / JOB).write_bytes(_job(run, plan, upgraded).encode())
    (root / PAGE).write_bytes(page)
    (root / SUMMARY).write_bytes(json.dumps(plan.summary(), indent=2).encode() + b"\n")


def _job(run: RunFolder, plan: UpgradePlan, upgraded: Inventory) -> str:
    """The run's job on the upgraded tables. Its cluster may be gone by then, so that is left to the flags."""
    manifest = run.manifest
    notes = [f"The inventory as it would be with the upgrades of {PLAN.file_name}, which are not built yet."]
    if any(set(figures) - {"price"} for figures in plan.upgrades["assumed"].to_pylist()):
        notes.append(f"Some figures of those upgrades are made up; {PLAN.file_name} says which.")
    job = {
        "name": f"{manifest.name[:LONGEST_JOB_NAME]}-upgraded",
        "notes": [*notes, *manifest.job.get("notes", [])],
        "units": manifest.units.model_dump(exclude_none=True),
        "input": {name: f"{name}.parquet" for name, rows in upgraded.tables.items() if len(rows)},
        "output": "run",
        "solver": run.options.model_dump(exclude_defaults=True),
        "audit": {"importance": run.importance},
    }
    text = yaml.safe_dump({key: value for key, value in job.items() if value}, sort_keys=False, allow_unicode=True)
    return f"# Confirms the plan beside it: qprp-batch submit {JOB}\n{text}"
