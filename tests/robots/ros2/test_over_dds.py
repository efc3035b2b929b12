"""The real driver against another process on Cyclone DDS. Nothing leaves this machine."""

import subprocess
import sys
from pathlib import Path

import pytest

PEERS = Path(__file__).with_name("peers")


def test_a_base_is_found_driven_stopped_and_lost():
    pytest.importorskip("cyclonedds")
    base = [sys.executable, PEERS / "cyclone_base.py", "TwistStamped", "localhost"]
    done = subprocess.run(
        [sys.executable, PEERS / "story.py", *base], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "every step passed" in done.stdout
