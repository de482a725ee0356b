"""deploy/kubernetes against the schemas of Kubernetes and of the Dask operator, and its launcher against a mock."""

import importlib.metadata
import subprocess

import jsonschema
import pytest
import yaml

from tests.deploy.support import DEPLOY, environment

pytestmark = pytest.mark.deploy

CRONJOB = DEPLOY / "kubernetes" / "cronjob.yaml"
NIGHTLY = DEPLOY / "kubernetes" / "nightly"
CRD = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds/daskjob.yaml"

MOCK_KUBECTL = """#!/bin/sh
echo "$1" >> "$CALLS"
case "$*" in
    *phase*) [ -n "$PHASE" ] && printf %s "$PHASE" ;;
    *exitCode*) printf %s "$CODE" ;;
esac
"""


def strict(schema):
    """The operator's schema accepts misspelt fields, which the API server would drop without a word."""
    if isinstance(schema, dict):
        for child in [*schema.get("properties", {}).values(), schema.get("items")]:
            strict(child)
        if "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


@pytest.fixture(scope="module")
def operator():
    crd = importlib.metadata.distribution("dask-kubernetes").locate_file(CRD).read_text()
    (version,) = yaml.safe_load(crd)["spec"]["versions"]
    schema = version["schema"]["openAPIV3Schema"]
    # The API server adds these three to every custom resource.
    schema["properties"] |= {"apiVersion": {"const": f"kubernetes.dask.org/{version['name']}"}}
    schema["properties"] |= {"kind": {"const": "DaskJob"}, "metadata": {"type": "object"}}
    return jsonschema.Draft7Validator(strict(schema))


def dask_job():
    return yaml.safe_load((NIGHTLY / "daskjob.yaml").read_text())


def test_the_dask_job_fits_the_operators_schema(operator):
    operator.validate(dask_job())


@pytest.mark.parametrize("field", ["replicas", "restartPolicy", "readOnlyRootFilesystem"])
def test_a_misspelt_field_of_the_dask_job_would_be_caught(operator, field):
    text = (NIGHTLY / "daskjob.yaml").read_text().replace(f"{field}:", f"{field}x:")
    assert not operator.is_valid(yaml.safe_load(text))


def kubernetes_validate(path, version):
    command = ["kubernetes-validate", "--strict", "--kubernetes-version", version, path]
    return subprocess.run(command, env=environment(), capture_output=True, text=True)


@pytest.mark.parametrize("version", ["1.31", "1.34"])
def test_the_built_in_kinds_are_valid(version):
    done = kubernetes_validate(CRONJOB, version)
    # An unknown kind only draws a warning, so count the ones that passed.
    assert (done.returncode, done.stdout.count(" passed ")) == (0, len(CRONJOB.read_text().split("\n---\n"))), done


def test_a_misspelt_field_of_the_cron_job_would_be_caught(tmp_path):
    (tmp_path / "bad.yaml").write_text(CRONJOB.read_text().replace("backoffLimit", "backofLimit"))
    assert kubernetes_validate(tmp_path / "bad.yaml", "1.34").returncode != 0


def test_names_follow_the_operators_rules():
    # From dask_kubernetes/operator/controller/controller.py: NAME-runner, NAME-scheduler and the two labels.
    job = dask_job()
    name, cluster = job["metadata"]["name"], job["spec"]["cluster"]["spec"]
    selector = {"dask.org/cluster-name": name, "dask.org/component": "scheduler"}
    assert cluster["scheduler"]["service"]["selector"] == selector
    for pod in (job["spec"]["job"]["spec"], cluster["worker"]["spec"]):
        assert {"name": "DASK_SCHEDULER_ADDRESS", "value": f"tls://{name}-scheduler:8786"} in pod["containers"][0][
            "env"
        ]
    assert f"runner={name}-runner\n" in (NIGHTLY / "launch.sh").read_text()
    kinds = {document["kind"]: document for document in yaml.safe_load_all(CRONJOB.read_text())}
    assert kinds["Role"]["rules"][1]["resourceNames"] == [f"{name}-runner"]
    assert kinds["NetworkPolicy"]["spec"]["podSelector"]["matchLabels"] == {"dask.org/cluster-name": name}


@pytest.mark.parametrize(
    ("phase", "code", "expected"), [("Succeeded", "0", 0), ("Failed", "3", 3), ("Failed", "", 4), ("", "", 4)]
)
def test_the_launcher_passes_on_the_exit_code_and_removes_the_dask_job(tmp_path, phase, code, expected):
    for name, script in (("kubectl", MOCK_KUBECTL), ("sleep", "#!/bin/sh\n")):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    settings = {"PATH": f"{tmp_path}:/usr/bin:/bin", "CALLS": str(tmp_path / "calls"), "PHASE": phase, "CODE": code}

    done = subprocess.run(["sh", NIGHTLY / "launch.sh"], env=settings, capture_output=True, timeout=60)

    calls = (tmp_path / "calls").read_text().split()
    assert (done.returncode, calls[:2], calls[-1]) == (expected, ["delete", "create"], "delete")
