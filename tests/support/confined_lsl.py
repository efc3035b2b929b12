"""Keeps LSL's discovery on this machine. Left alone, it broadcasts to the whole site."""

import configparser
import uuid

import pytest

CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
"""
SESSION = f"neurohelm-test-{uuid.uuid4()}"  # liblsl reads its settings once in a process


@pytest.fixture
def pylsl(tmp_path, monkeypatch):
    """pylsl, confined, as are the programs that the test starts."""
    path = tmp_path / "lsl_api.cfg"
    path.write_text(CONFIG.format(session=SESSION))
    # A missing or invalid file would fall back to the site-wide defaults.
    written = configparser.ConfigParser()
    assert written.read(path) and written["multicast"]["ResolveScope"] == "machine"
    monkeypatch.setenv("LSLAPICFG", str(path))
    module = pytest.importorskip("pylsl")
    # An outlet only listens, and carries the SessionID if the file was really taken.
    probe = module.StreamOutlet(module.StreamInfo("probe", "probe", source_id="probe"))
    assert probe.get_info().session_id() == SESSION, "LSL is not confined to this machine"
    del probe
    return module
