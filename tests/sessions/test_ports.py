import asyncio
import contextlib
import sys
from functools import partial
from types import SimpleNamespace

import bleak
import pytest
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import BaseBleakScanner
from confined_lsl import pylsl  # noqa: F401
from serial.tools.list_ports_common import ListPortInfo

from neurohelm.runtime.errors import InputError
from neurohelm.runtime.serial_ports import latency_advice
from neurohelm.sessions import ports


def port(device, vid=None, pid=None):
    info = ListPortInfo(device, skip_link_detection=True)
    info.vid, info.pid = vid, pid
    return info


def test_likely_ports_come_first(monkeypatch):
    present = [
        port("/dev/ttyS0"),
        port("/dev/ttyUSB7", 0x0403, 0x6015),
        port("/dev/cu.MindWaveMobile"),
        port("/dev/ttyACM7", 0x2341, 0x43),
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: present)
    assert [found.uri for found in ports.serial_ports()] == [
        "mindwave:/dev/cu.MindWaveMobile",
        "rover:/dev/ttyACM7",
        "cyton:/dev/ttyUSB7",
        None,
    ]


@pytest.mark.parametrize(
    ("own", "found"),
    [("192.168.10.2", ["tello://192.168.10.1"]), ("192.168.10.1", []), ("192.168.100.2", [])],
)
def test_a_tello_is_guessed_from_this_computers_address(monkeypatch, own, found):
    adapter = ports.ifaddr.Adapter("wlan0", "wlan0", [ports.ifaddr.IP(own, 24, "wlan0")])
    monkeypatch.setattr(ports.ifaddr, "get_adapters", lambda: [adapter])
    assert [each.uri for each in ports.on_networks()] == found


@pytest.mark.skipif(sys.platform == "win32", reason="it has no /sys")
def test_the_latency_timer(tmp_path):
    assert latency_advice("/dev/ttyUSB7", tmp_path) is None
    timer = tmp_path / "ttyUSB7" / "latency_timer"
    timer.parent.mkdir()
    timer.write_text("16\n")
    assert f"echo 1 | sudo tee {timer}" in latency_advice("/dev/ttyUSB7", tmp_path)
    timer.write_text("1\n")
    assert latency_advice("/dev/ttyUSB7", tmp_path) is None


class Air(BaseBleakScanner):
    names = ("Ganglion-1a2b", "Kettle", None, "Mambo_612345")

    def __init__(self, *args, **kwargs):
        super().__init__(None, None)

    async def start(self):
        if not self.names:
            raise bleak.exc.BleakError("no adapter")
        self.seen_devices = {
            n: (BLEDevice(f"0{n}", x, None), None) for n, x in enumerate(self.names)
        }

    async def stop(self):
        pass


def test_bluetooth(monkeypatch):
    monkeypatch.setattr(ports, "SCAN_S", 0)
    discover = partial(bleak.BleakScanner.discover, backend=Air)
    monkeypatch.setattr(bleak.BleakScanner, "discover", discover)
    found = asyncio.run(ports.bluetooth_devices())
    assert [each.uri for each in found] == ["ganglion:00", "mambo+ble:03"]
    monkeypatch.setattr(Air, "names", ())
    with pytest.raises(InputError, match="no adapter"):
        asyncio.run(ports.bluetooth_devices())


def test_lsl(pylsl):  # noqa: F811
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("listed", "EEG", 4, 256, "float32", "listed"))
    assert "lsl:listed" in [found.uri for found in ports.lsl_streams()]
    del outlet


def test_the_latency_timer_in_windows_registry(monkeypatch):
    adapters = {
        "VID_0403+PID_6001+A8A": {},
        "VID_0403+PID_6015+DM01A": {"PortName": "COM4", "LatencyTimer": 1},
        "VID_0403+PID_6015+DM02A": {"PortName": "COM3", "LatencyTimer": 16},
    }

    def entry(table, key):
        try:
            return table[key]
        except LookupError:
            raise FileNotFoundError from None

    keys = {rf"{name}\0000\Device Parameters": values for name, values in adapters.items()}
    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE={r"SYSTEM\CurrentControlSet\Enum\FTDIBUS": keys},
        OpenKey=lambda key, path: contextlib.nullcontext(entry(key, path)),
        EnumKey=lambda key, index: entry(list(adapters), index),
        QueryValueEx=lambda key, name: (entry(key, name), 0),
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "winreg", registry)
        patch.setattr(sys, "platform", "win32")
        slow, quick, absent = map(latency_advice, ("com3", "COM4", "COM9"))
    assert "16 ms" in slow and "Device Manager" in slow
    assert quick is absent is None
