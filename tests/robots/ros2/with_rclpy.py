"""`make test-ros`: the real driver against an rclpy node, in a namespace with only loopback."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PEERS = Path(__file__).with_name("peers")
PYTHON = os.environ.get("ROS_PYTHON", "python3")


@pytest.mark.parametrize(
    ("twist_type", "discovery"), [("Twist", "localhost"), ("TwistStamped", "subnet")]
)
def test_an_rclpy_base_is_found_driven_stopped_and_lost(twist_type, discovery):
    found = subprocess.run([PYTHON, "-c", "import rclpy"]).returncode == 0
    assert found, f"{PYTHON} has no rclpy. Source ROS 2's setup file, or set ROS_PYTHON."
    base = [PYTHON, PEERS / "rclpy_base.py", twist_type, discovery]
    done = subprocess.run(
        [sys.executable, PEERS / "story.py", *base], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "every step passed" in done.stdout
