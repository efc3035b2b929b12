import asyncio
import errno
import os
import select
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from headsets import needs_pty
from neurohelm.runtime import serial_link
from neurohelm.runtime.errors import InputError, LinkError
from neurohelm.runtime.serial_link import connect_serial
from neurohelm.runtime.serial_ports import lower_latency

pytestmark = needs_pty


class Cable:
    def __init__(self):
        import tty

        self.far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port = os.ttyname(self._near)
        self._ends = [self.far, self._near]

    def pull(self):
        while self._ends:
            os.close(self._ends.pop())


@pytest.fixture(params=["descriptor", "threads"])
def cable(request, monkeypatch):
    if request.param == "threads":  # as on Windows
        monkeypatch.setattr(serial_link, "_LOOP_WATCHES_PORTS", False)
    cable = Cable()
    yield cable
    cable.pull()


def test_old_bytes_are_dropped_and_the_last_write_goes_out(cable):
    async def main():
        os.write(cable.far, b"old")
        link = await connect_serial(cable.port, 115200)
        os.write(cable.far, b"\r")
        assert await link.read() == b"\r"
        link.write(b"halt\n")
        link.close()

    asyncio.run(main())
    assert os.read(cable.far, 100) == b"halt\n"


def test_the_port_is_ours_alone_until_it_is_closed(cable):
    async def main():
        link = await connect_serial(cable.port, 115200)
        with pytest.raises(InputError, match=r"busy\. Close the program"):
            await connect_serial(cable.port, 115200)
        link.close()
        (await connect_serial(cable.port, 115200)).close()

    handles = len(list(Path("/dev/fd").iterdir()))
    asyncio.run(main())
    assert len(list(Path("/dev/fd").iterdir())) <= handles


def test_a_cancelled_open_frees_the_port(cable):
    async def main():
        opening = asyncio.create_task(connect_serial(cable.port, 115200))
        await asyncio.sleep(0)
        opening.cancel()
        await asyncio.wait([opening])

    asyncio.run(main())
    serial.Serial(cable.port, exclusive=True).close()


def test_unplugging_ends_the_link(cable):
    async def main():
        link = await connect_serial(cable.port, 115200)
        cable.pull()
        with pytest.raises(LinkError, match="went away"):
            await link.read()
        link.write(b"no error")

    asyncio.run(main())


def test_a_port_that_takes_nothing_fails_and_does_not_block(cable):
    async def main():
        link = await connect_serial(cable.port, 115200)
        link.write(bytes(1 << 20))
        with pytest.raises(LinkError, match="stopped taking"):
            await link.read()

    asyncio.run(main())


def test_an_absent_port_may_come_but_a_file_will_never_do(tmp_path):
    with pytest.raises(LinkError, match="there is no port"):
        asyncio.run(connect_serial(str(tmp_path / "ttyUSB0"), 115200))
    (tmp_path / "run.edf").touch()
    for path in (tmp_path, tmp_path / "run.edf"):
        with pytest.raises(InputError, match="not a serial port"):
            asyncio.run(connect_serial(str(path), 115200))


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((errno.EACCES, "could not open port"), "dialout"),
        (
            ("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)",),
            "busy",
        ),
    ],
)
def test_refusals_say_what_to_do(monkeypatch, arguments, advice):
    def refuse(*_, **__):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(InputError, match=advice):
        asyncio.run(connect_serial("COM3", 115200))


def test_a_dongle_is_found_again_under_another_name(monkeypatch):
    first, second, stranger = Cable(), Cable(), Cable()
    present = {first.port: (0x403, 0x6015, "DM01"), stranger.port: (0x403, 0x6015, "DM02")}
    monkeypatch.setattr(serial_link, "usb_adapters", lambda: present)
    monkeypatch.setattr(serial_link, "_identities", {})

    async def main():
        (await connect_serial(first.port, 115200)).close()
        present[second.port] = present.pop(first.port)
        link = await connect_serial(first.port, 115200)
        link.write(b"b")
        link.close()

    asyncio.run(main())
    assert select.select([second.far], [], [], 5)[0] and os.read(second.far, 9) == b"b"
    for each in (first, second, stranger):
        each.pull()


def test_macos_is_asked_for_the_least_latency(monkeypatch):
    import fcntl

    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "ioctl", lambda *arguments: calls.append(arguments))
        lower_latency(SimpleNamespace(fileno=lambda: 7))
    assert calls == [(7, 0x80085400, (1).to_bytes(8, sys.byteorder))]
