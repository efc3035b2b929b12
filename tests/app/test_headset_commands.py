"""`emulate`, `doctor` and `devices`, from the command line."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from headsets import needs_pty


@contextmanager
def emulating(*words):
    """Gives the URI, and the rest of the output."""
    command = [sys.executable, "-m", "neurohelm.app", "emulate", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip(), process.stdout
        finally:
            process.terminate()
    assert process.returncode == 0 or sys.platform == "win32"


@needs_pty
def test_doctor_examines_a_recording_served_as_a_cyton(neurohelm, data, tmp_path):
    alias = tmp_path / "dongle"
    with emulating("cyton", "--from", data / "ssvep-exo/s03-run1.edf", "--link", alias) as (uri, _):
        assert uri == f"cyton:{alias}"
        done = neurohelm("doctor", uri, "--seconds", 2, "--channels", "Oz, O1", "--json")
    found = json.loads(done.stdout)
    assert found["declared_rate"] == 250 and found["samples"] > 100
    assert [(c["name"], c["state"]) for c in found["channels"]] == [("Oz", "good"), ("O1", "good")]
    assert not alias.is_symlink()


def test_doctor_takes_a_session_and_speaks_plainly(neurohelm):
    text = neurohelm("doctor", "motor", "--set", "device.rate=500").stdout
    assert "250.0 Hz (declared: 500 Hz)" in text and "C3" in text and "set device.rate" in text


def test_an_emulated_robot_prints_what_it_is_told():
    with emulating("rover") as (uri, output):
        assert uri.startswith("rover://127.0.0.1:")
        with socket.create_connection(("127.0.0.1", int(uri.rpartition(":")[2]))) as link:
            link.sendall(
                b'{"command": "left", "speed": 0.2, "lease_ms": 300}\n{"command": "halt"}\n'
            )
            assert output.readline().endswith("left (lease 300 ms)\n")
            assert output.readline().endswith("halt\n")


def test_a_busy_port_is_bad_input(neurohelm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = neurohelm("emulate", "rda", "--port", taken.getsockname()[1], status=2)
    assert "Choose another --port" in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("emulate cyten", "Did you mean 'cyton'"),
        ("emulate rda --pty", "no serial port"),
        ("doctor cyton:nowhere", "no port nowhere"),
    ],
)
def test_bad_input(neurohelm, words, message):
    assert message in neurohelm(*words.split(), status=2).stderr


def test_devices_lists_in_words_and_as_json(neurohelm):
    listed = json.loads(neurohelm("devices", "--json").stdout)["devices"]
    text = neurohelm("devices").stdout
    assert "neurohelm doctor" in text and all(each["address"] in text for each in listed)
