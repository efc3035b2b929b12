"""Each driver against its emulator: over the in-memory wire, TCP and a pseudo-terminal."""

import asyncio

import pytest
from cable import needs_serial

from headsets import HEADSETS, Known, dropped, joined, make, opened, read_blocks, served
from neurohelm.headsets.base import DeviceContext, DeviceSettings
from neurohelm.headsets.cyton.driver import Cyton
from neurohelm.headsets.mindwave import wire as thinkgear
from neurohelm.headsets.rda import wire as rda
from neurohelm.protocols.messages import StreamInfo
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError, LinkError

LAYOUTS = {
    "cyton": (250, 8),
    "daisy": (125, 16),
    "ganglion": (200, 4),
    "mindwave": (512, 1),
    "thinkgear": (512, 1),
    "rda": (500, 16),
}


@pytest.fixture
def clock():
    return VirtualClock()


async def stream_of(device, samples=100):
    async with opened(device) as stream:
        return stream, await read_blocks(device, samples)


@pytest.mark.parametrize("name", HEADSETS)
@pytest.mark.parametrize("block", ["", "block=1", "block=37"])
def test_gives_the_microvolts_that_were_measured(clock, name, block):
    device = make(f"sim:{name}{'&' if '?' in name else '?'}{block}", clock)
    stream, blocks = clock.run(stream_of(device, 700))
    assert (stream.rate, len(stream.channels)) == LAYOUTS[name.partition("?")[0]]
    assert device.emulator.source.find(joined(blocks)) == dropped(name)
    assert joined(blocks).dtype == "float32"
    assert not any(block.lost or block.fault for block in blocks)


@pytest.mark.parametrize(
    ("name", "pty"),
    [
        *((name, False) for name in HEADSETS),
        *(pytest.param(name, True, marks=needs_serial) for name in ("cyton", "daisy", "mindwave")),
    ],
)
def test_streams_twice_over_a_real_port(name, pty):
    clock = VirtualClock(speed=4)  # the system's own delays are not on virtual time
    emulator = make(f"sim:{name}", clock).emulator

    async def main():
        async with served(emulator, pty=pty) as address:
            device = make(f"{name.partition('?')[0]}:{address}", clock)
            _, first = await stream_of(device, 30)
            await clock.sleep(0.2)
            measured_before = emulator.source.taken
            _, second = await stream_of(device, 30)
        assert (
            emulator.source.find(joined(first))
            < measured_before
            <= emulator.source.find(joined(second))
        )

    clock.run(main())


@pytest.mark.parametrize("name", HEADSETS)
def test_a_lost_block_is_counted(clock, name):
    device = make(f"sim:{name}", clock)
    emulator = device.emulator

    def damage_once(data):
        emulator.wire.tamper = None
        return bytes(len(data)) if name == "mindwave" else b"?\r" * 20 * (name == "thinkgear")

    async def main():
        async with opened(device):
            before = await read_blocks(device, 100)
            emulator.wire.tamper = damage_once
            return before, await read_blocks(device, 500)

    before, after = clock.run(main())
    assert sum(block.lost for block in after) == after[0].lost == emulator.block
    read = dropped(name) + joined(before + after).shape[1]
    assert emulator.source.taken - read - emulator.block in (0, 1)


@pytest.mark.parametrize("name", HEADSETS)
def test_an_open_that_is_cancelled_leaves_nothing_running(clock, name):
    device = make(f"sim:{name}", clock)
    device.emulator.wire.tamper = lambda data: b""

    async def main():
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(1):
                await stream_of(device)
        await clock.sleep(1)
        assert len(asyncio.all_tasks()) == 1

    clock.run(main())


def cyton_on(emulator, clock, daisy):
    return Cyton(emulator.wire.connect, DeviceContext(clock, DeviceSettings(), Known), daisy)


def test_a_fitted_daisy_is_switched_off_for_eight_channels(clock):
    emulator = make("sim:daisy", clock).emulator
    stream, blocks = clock.run(stream_of(cyton_on(emulator, clock, daisy=False)))
    assert len(stream.channels) == 8 and emulator.source.find(joined(blocks)[:, ::2]) == 0


def test_a_missing_daisy_is_refused(clock):
    with pytest.raises(InputError, match="no Daisy"):
        clock.run(stream_of(cyton_on(make("sim:cyton", clock).emulator, clock, daisy=True)))


def test_a_cyton_left_streaming_is_reset_and_stopped_again(clock):
    device = make("sim:cyton", clock)
    device.emulator.streaming, device.emulator.wire.delay_s = True, 0.09

    async def main():
        async with opened(device):
            device.emulator.wire.delay_s = 0
            blocks = await read_blocks(device, 100)
        await clock.sleep(0.1)
        assert device.emulator.source.find(joined(blocks)) > 0 and not device.emulator.streaming

    clock.run(main())


@pytest.mark.parametrize(
    ("name", "change", "error", "cause"),
    [
        ("cyton", {"powered": False}, LinkError, "switch the board to PC"),
        ("rda", {"monitoring": False}, LinkError, "not monitoring"),
        ("mindwave", {"streaming": False}, LinkError, "no MindWave"),
        ("thinkgear", {"streaming": False}, LinkError, "finds no headset"),
        ("ganglion", {"version": b"4.0.0"}, InputError, "firmware"),
    ],
)
def test_an_open_link_is_not_yet_a_stream(clock, name, change, error, cause):
    device = make(f"sim:{name}", clock)
    vars(device.emulator).update(change)
    with pytest.raises(error, match=cause):
        clock.run(stream_of(device))
    assert clock.now() < device.open_timeout_s


@pytest.mark.parametrize("name", ["mindwave", "thinkgear"])
@pytest.mark.parametrize(
    ("option", "level", "fault"),
    [
        ("", 51, None),
        ("", 80, "the headset reports a poor signal"),
        ("?poor_signal=0", 26, "the headset reports a poor signal"),
        ("?poor_signal=199", 200, "the headset reports no skin contact"),
    ],
)
def test_poor_signal_marks_the_samples(clock, name, option, level, fault):
    device = make(f"sim:{name}{option}", clock)
    device.emulator.poor_signal = level
    _, blocks = clock.run(stream_of(device, 600))
    assert {block.fault for block in blocks} == {fault}


def test_contact_is_not_assumed_before_the_first_report_is_due(clock):
    device = make("sim:mindwave", clock)
    summary = thinkgear.encode_summary(thinkgear.ContactReport(0))
    device.emulator.wire.tamper = lambda data: data.replace(summary, b"")
    _, blocks = clock.run(stream_of(device, 1000))
    assert all("not yet reported" in block.fault for block in blocks[:26])
    assert blocks[-1].fault is None


def test_rda_markers_keep_their_samples(clock):
    device = make("sim:rda?channels=256&rate=1000&block=8", clock)
    device.emulator.mark("S  1", 3)
    device.emulator.mark("S 12", 21)
    stream, blocks = clock.run(stream_of(device, 32))
    assert len(set(stream.channels)) == 256
    found = [(8 * n + m.index, m.label) for n, block in enumerate(blocks) for m in block.markers]
    assert found == [(3, "S  1"), (21, "S 12")]


def test_rda_follows_a_new_layout_and_a_stop(clock):
    device = make("sim:rda?channels=5", clock)
    start = rda.encode_start(rda.Start(250, ("C3", "ECG", "C3", "", "Cz\x1b")), 0.5)

    async def main():
        async with opened(device):
            device.emulator.wire.tamper = lambda data: start + data + rda.STOP
            stream, block = await device.read(), await device.read()
            channels = ("C3", "C3#2", "ch4", "Cz\\x1b")
            assert stream == StreamInfo("BrainVision Recorder", 250, channels)
            assert (block.data == device.emulator.source.all[[0, 2, 3, 4], :10]).all()
            assert "ECG" in device.notes[0]
            with pytest.raises(LinkError, match="not monitoring"):
                await device.read()

    clock.run(main())


def test_only_the_named_inputs_are_read(clock):
    stream, blocks = clock.run(stream_of(make("sim:cyton", clock, channels=("C3", "Oz"))))
    assert stream.channels == ("C3", "Oz") and len(joined(blocks)) == 2


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("cyton:", "names no port"),
        ("cyton:sim", "sim:cyton"),
        ("cyton:COM3?baud=9600", "no options"),
        ("ganglion:", "ADDRESS"),
        ("ganglion:00:11:22:33:44:55", "5 names, but OpenBCI Ganglion has 4"),
        ("rda:localhost", "rda://HOST:PORT"),
        ("mindwave:COM4?poor_signal=200", "poor_signal"),
        ("sim:cython", "Did you mean 'cyton'"),
        ("sim:rda?chanels=3", "Did you mean 'channels'"),
        ("sim:rda?channels=100000", "256"),
        ("pyopenbci:", "Name the port"),
        ("brainflow:", "Name the board"),
    ],
)
def test_bad_addresses(clock, uri, message):
    with pytest.raises(InputError, match=message):
        make(uri, clock, channels=tuple("abcde"))
