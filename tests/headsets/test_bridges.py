"""BrainFlow's and pyOpenBCI's own Cyton drivers, against our emulator on a serial port."""

import asyncio
import importlib.util

import pytest
import serial
from cable import needs_serial

from headsets import joined, make, opened, read_blocks, served
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import InputError, LinkError

BRIDGES = {
    "brainflow": ("brainflow", "cyton", "brainflow:cyton?serial_port={}"),
    "brainflow daisy": ("brainflow", "daisy", "brainflow:2?serial_port={}"),
    "pyopenbci": ("pyOpenBCI", "cyton", "pyopenbci:{}"),
    "pyopenbci daisy": ("pyOpenBCI", "daisy", "pyopenbci:{}?daisy=true"),
}


def need(package):
    """Without importing it: only the bridge's own process does that."""
    if not importlib.util.find_spec(package):
        pytest.skip(f"needs {package}")


@needs_serial
@pytest.mark.parametrize(("package", "board", "uri"), BRIDGES.values(), ids=BRIDGES)
def test_streams_our_values_counts_loss_and_frees_the_port(package, board, uri):
    need(package)
    emulator = make(f"sim:{board}", Clock()).emulator

    def lose_a_block(samples, link):
        del emulator.send
        emulator._counter += 10

    async def main():
        async with served(emulator, pty=True) as port:
            device = make(uri.format(port), Clock())
            async with opened(device) as stream:
                before = await read_blocks(device, 100)
                emulator.send = lose_a_block
                after = []
                while not any(block.lost for block in after):
                    after += await read_blocks(device, 1)
            serial.Serial(port, exclusive=True).close()
        assert (stream.rate, len(stream.channels)) == (emulator.rate, len(emulator.channels))
        assert not any(block.lost or block.fault for block in before)
        assert emulator.source.find(joined(before), tolerance=0.02) == 0
        assert after[-1].lost == emulator.block

    Clock().run(main())


@needs_serial
def test_pyopenbci_exiting_is_only_a_lost_link_and_a_dead_board_is_noticed(capfd):
    need("pyOpenBCI")
    emulator = make("sim:cyton", Clock()).emulator

    async def main():
        async with served(emulator, pty=True) as port:
            device = make(f"pyopenbci:{port}", Clock())
            async with opened(device):
                await read_blocks(device, 10)
                emulator.powered = False
                with pytest.raises(LinkError, match="silent"):
                    await read_blocks(device, 10_000)
            with pytest.raises(LinkError, match="switch the board to PC"):
                async with opened(device):
                    pass

    Clock().run(main())
    assert capfd.readouterr().out == ""


@needs_serial
def test_a_bridge_that_is_blocked_is_ended_on_closing():
    need("pyOpenBCI")
    emulator = make("sim:cyton", Clock()).emulator

    async def main():
        async with served(emulator, pty=True) as port:
            device = make(f"pyopenbci:{port}", Clock())
            opening = asyncio.create_task(device.open())
            while not (child := device._child):
                await asyncio.sleep(0.01)
            opening.cancel()
            await device.close()
            assert child.process.returncode is not None

    Clock().run(main())


def test_brainflows_other_boards():
    need("brainflow")
    device = make("brainflow:synthetic", Clock())

    async def main():
        async with opened(device) as stream:
            return stream, await read_blocks(device, 300)

    stream, blocks = Clock().run(main())
    assert stream.channels[:2] == ("Fz", "C3") and joined(blocks).std(axis=1).all()
    assert not any(block.lost or block.fault for block in blocks)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("cyten", "Did you mean 'cyton'"),
        ("cyton?serialport=x", "Did you mean 'serial_port'"),
        ("cyton", "serial_port="),
        ("synthetic?timeout=soon", "whole number"),
    ],
)
def test_brainflow_explains_bad_input(target, message):
    need("brainflow")

    async def main():
        async with opened(make(f"brainflow:{target}", Clock())):
            pass

    with pytest.raises(InputError, match=message):
        Clock().run(main())


SLOW_CHILD = """
import os, sys, time, pathlib
from neurohelm.headsets.bridge_child import serve

def run(parent, board, options):
    stdin = os.read(0, 1)  # as a DLL may; it must not wait behind the bridge's own read
    parent.send(name=repr(stdin), rate=250.0, inputs=1, names=None, full_scale_uv=None)
    parent.gone.wait()
    time.sleep(2.2)
    pathlib.Path(board).touch()

serve("slow", run)
"""


def test_a_child_has_stdin_to_itself_and_time_to_disconnect(tmp_path, monkeypatch):
    (tmp_path / "slow_child.py").write_text(SLOW_CHILD)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    device = make(f"brainflow:{tmp_path / 'disconnected'}", Clock())
    device.child_module = "slow_child"

    async def main():
        async with opened(device) as stream:
            return stream

    assert Clock().run(main()).name == "b''"
    assert (tmp_path / "disconnected").exists()
