"""deploy/systemd under systemd-analyze."""

import subprocess
import sys

import pytest

from tests.deploy.support import DEPLOY

pytestmark = pytest.mark.deploy


def complaints(folder, misspell=""):
    """What systemd says of the units, once they name the installation that is here."""
    for unit in (DEPLOY / "systemd").iterdir():
        text = unit.read_text().replace("/opt/qprp-batch", sys.prefix)
        (folder / unit.name).write_text(text.replace(f"\n{misspell}=", f"\n{misspell}x="))
    units = [folder / "qprp-batch@backbone.service", folder / "qprp-batch@backbone.timer"]
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    # An unknown key is only a warning, with exit code 0.
    return done.returncode, done.stdout + done.stderr


def test_the_service_and_the_timer_draw_no_complaint(tmp_path):
    assert complaints(tmp_path) == (0, "")


@pytest.mark.parametrize("key", ["RestartPreventExitStatus", "Persistent"])
def test_a_misspelt_key_would_be_caught(tmp_path, key):
    assert f"{key}x" in complaints(tmp_path, key)[1]
