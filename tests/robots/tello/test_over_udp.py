"""Real sockets, processes and time. The ports are fixed, so each story has a network of its own."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

UNSHARE = ["unshare", "--map-root-user", "--net"]


@pytest.mark.parametrize("story", ["djitellopy", "watchdog", "strangers"])
def test_in_a_network_that_has_only_loopback(story):
    if story == "djitellopy" and not find_spec("djitellopy"):
        pytest.skip("needs `pip install --no-deps djitellopy==2.5.0`")
    if not shutil.which("unshare") or subprocess.run([*UNSHARE, "true"]).returncode:
        pytest.skip("needs a network namespace")
    command = [*UNSHARE, sys.executable, Path(__file__).with_name("stories.py"), story]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90)
    assert done.returncode == 0, done.stderr
    assert "every step passed" in done.stdout
