"""What only Windows has. tests/conftest.py leaves this file out elsewhere."""

import contextlib
import winreg
from pathlib import Path

import pytest
from cable import FarEnd, needs_serial
from outside import wait_for

from neurohelm.protocols.run_folder import Address, claimed, read_address, write_address
from neurohelm.protocols.uri import Uri
from neurohelm.runtime import serial_ports
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import LinkError
from neurohelm.runtime.serial_link import connect_serial

ADAPTERS = {
    "VID_0403+PID_6001+A8A": {},
    "VID_0403+PID_6015+DM01A": {"PortName": "COM4", "LatencyTimer": 1},
    "VID_0403+PID_6015+DM02A": {"PortName": "COM13", "LatencyTimer": 16},
}


@pytest.fixture
def ftdi_keys(monkeypatch):
    """Keys as FTDI's driver writes them, but among the user's own, which need no rights."""

    def create(parent, name):
        key = made.enter_context(winreg.CreateKey(parent, name))
        made.callback(winreg.DeleteKey, parent, name)
        return key

    with contextlib.ExitStack() as made:
        bus = root = create(winreg.HKEY_CURRENT_USER, r"Software\neurohelm-test")
        for name in ("SYSTEM", "CurrentControlSet", "Enum", "FTDIBUS"):
            bus = create(bus, name)
        for adapter, values in ADAPTERS.items():
            key = create(create(create(bus, adapter), "0000"), "Device Parameters")
            for name, value in values.items():
                kind = winreg.REG_SZ if isinstance(value, str) else winreg.REG_DWORD
                winreg.SetValueEx(key, name, 0, kind, value)
        monkeypatch.setattr(winreg, "HKEY_LOCAL_MACHINE", root)
        yield


def test_the_latency_timer_is_read_from_the_registry(ftdi_keys):
    ports = ("COM4", "com13", r"\\.\COM13", "COM1")
    assert [serial_ports.latency_ms(port) for port in ports] == [1, 16, 16, None]
    assert "Device Manager" in serial_ports.latency_advice("COM13")
    assert serial_ports.latency_advice("COM4") is None


def test_a_port_that_is_no_ftdi_has_no_timer():
    assert serial_ports.latency_ms("COM255") is None


def test_an_absent_port_may_come():
    with pytest.raises(LinkError, match="there is no port COM255"):
        Clock().run(connect_serial("COM255", 115200))


@needs_serial
def test_a_com_port_carries_bytes_and_the_last_write_goes_out():
    async def main():
        link = await connect_serial(far.port, 115200)
        far.write(b"\r")
        assert await link.read() == b"\r"
        link.write(b"halt\n")
        link.close()

    with contextlib.closing(FarEnd()) as far:
        Clock().run(main())
        assert wait_for(far.read) == b"halt\n"


def test_a_session_ends_while_a_client_reads_its_address(tmp_path):
    with contextlib.ExitStack() as client, claimed(tmp_path):
        write_address(tmp_path, Address(1, "token", 1))
        client.enter_context((tmp_path / "session.json").open())
    with claimed(tmp_path):
        assert read_address(tmp_path) is None


@pytest.mark.parametrize("start", ["file:", "file://", "file:///"])
@pytest.mark.parametrize("slash", "/\\")
def test_a_file_uri_may_have_a_drive_letter(tmp_path, start, slash):
    assert Path(Uri.parse(start + str(tmp_path).replace("\\", slash)).path) == tmp_path
