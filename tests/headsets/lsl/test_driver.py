"""LSL in and out, through the real liblsl on this machine."""

import asyncio
import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from confined_lsl import pylsl  # noqa: F401
from rig import Rig

from headsets import Known, joined, make, opened, read_blocks
from neurohelm.actors.support.lsl_outlet import publish_lsl
from neurohelm.protocols.messages import Chunk, Decision, Marker, StreamInfo
from neurohelm.robots.context import SessionContext
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import InputError, LinkError

# ruff: noqa: F811

RATE = 250


class Sender:
    """An amplifier's program, stamping by the amplifier's clock."""

    def __init__(self, pylsl, name, labels=("C3", "C4"), unit="microvolts", per_uv=1.0):
        info = pylsl.StreamInfo(name, "EEG", len(labels), RATE, "float32", f"{name}-{id(self)}")
        info.set_channel_labels(list(labels))
        info.set_channel_units(unit)
        self.outlet, self.signal = pylsl.StreamOutlet(info), Known(RATE, labels)
        self.now, self.started, self.per_uv = pylsl.local_clock, pylsl.local_clock(), per_uv
        self.skew_s = 0.0

    def stamp(self, index):
        return self.started + index / RATE + self.skew_s

    async def run(self):
        while True:
            await asyncio.sleep(self.started + (self.signal.taken + 10) / RATE - self.now())
            block = self.signal.take(10) * self.per_uv
            self.outlet.push_chunk(block.T.tolist(), self.stamp(self.signal.taken - 1))


@contextlib.asynccontextmanager
async def running(work):
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])


def test_eeg_and_markers_come_in_aligned_and_in_microvolts(pylsl):
    sender = Sender(pylsl, "amp", ("EEG C3-Ref", "Right AUX", "C4"), "volts", 1e-6)
    device = make("lsl:amp", Clock())

    async def main():
        async with running(sender.run()), opened(device) as stream:
            # The stimulus program starts late.
            cues = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
            blocks = []
            while not cues.have_consumers():
                blocks += await read_blocks(device, 10)
            marked = sender.signal.taken - 5
            cues.push_sample(["S  1"], sender.stamp(marked))
            while not any(block.markers for block in blocks):
                blocks += await read_blocks(device, 10)
        return stream, blocks, marked

    stream, blocks, marked = asyncio.run(main())
    assert (stream.rate, stream.channels) == (RATE, ("C3", "C4"))
    sender.signal.all = sender.signal.all[[0, 2]]
    position = sender.signal.find(joined(blocks))
    for block in blocks:
        assert not block.lost and not block.fault
        for marker in block.markers:
            assert marker.label == "S  1" and abs(position + marker.index - marked) <= 2
        position += block.data.shape[1]


def test_loss_jumps_and_an_ending_are_told_and_nothing_old_survives(pylsl):
    sender, device = Sender(pylsl, "shaky"), make("lsl:shaky?markers=none", Clock())

    async def main():
        async with running(sender.run()) as sending:
            async with opened(device):
                await read_blocks(device, RATE + 20)
                sender.signal.taken += 25
                assert sum(block.lost for block in await read_blocks(device, RATE)) == 25
                sender.skew_s = -100
                blocks = await read_blocks(device, RATE)
                assert [b.fault for b in blocks if b.fault] == ["the stream's timestamps jump"]
                await asyncio.sleep(0.2)
            sent_before = sender.signal.taken
            async with opened(device):
                assert sender.signal.find(joined(await read_blocks(device, 50))) >= sent_before
                sending.cancel()
                sender.outlet = None
                with pytest.raises(LinkError, match="has ended"):
                    await read_blocks(device, 100 * RATE)

    asyncio.run(main())


def test_streams_that_will_not_do(pylsl):
    emulators = [Sender(pylsl, "emulator"), Sender(pylsl, "emulator")]
    text = pylsl.StreamOutlet(pylsl.StreamInfo("text", "Markers", 1, 0, "string", "text"))
    uneven = pylsl.StreamOutlet(pylsl.StreamInfo("uneven", "EEG", 1, 0, "float32", "uneven"))

    async def refuses(name, error, message):
        with pytest.raises(error, match=message):
            async with opened(make(f"lsl:{name}", Clock())):
                pass

    async def main():
        await refuses("emulator", InputError, "Several LSL streams")
        await refuses("text", InputError, "holds text")
        await refuses("uneven", InputError, r"device\.rate")
        await refuses("it's", LinkError, "found: .*'emulator'")

    asyncio.run(main())
    del emulators, text, uneven


def test_eeg_markers_and_decisions_go_out(pylsl):
    context, stream = SessionContext(Clock()), StreamInfo("headset", RATE, ("O1", "O2"))
    data = np.arange(20, dtype=np.float32).reshape(2, 10)

    def subscribe(name):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
        inlet.open_stream(20)
        return inlet

    async def main():
        async with running(publish_lsl(context, "helm")):
            await asyncio.sleep(0)
            context.bus.publish(Chunk(stream, 0, data, arrived=context.clock.now()))
            names = ("helm", "helm-markers", "helm-decisions")
            inlets = [await asyncio.to_thread(subscribe, name) for name in names]
            now, lsl_now = context.clock.now(), pylsl.local_clock()
            context.bus.publish(Chunk(stream, 10, data, (Marker(14, "S  2"),), arrived=now - 5))
            context.bus.publish(
                Decision(0.08, {"13": np.float32(0.5)}, "13", None, arrived=now - 5)
            )
            eeg, (marker, marked_at), (decision, _) = await asyncio.gather(
                asyncio.to_thread(inlets[0].pull_chunk, 20, 10),
                *(asyncio.to_thread(inlet.pull_sample, 20) for inlet in inlets[1:]),
            )
            assert inlets[0].info(20).get_channel_labels() == ["O1", "O2"]
        assert (data == np.array(eeg[0]).T).all()
        assert eeg[1][-1] == pytest.approx(lsl_now - 5, abs=0.5)
        assert (marker, marked_at) == (["S  2"], pytest.approx(eeg[1][4], abs=1e-4))
        expected = {"t": 0.08, "scores": {"13": 0.5}, "label": "13", "intent": None}
        assert json.loads(decision[0]) == expected

    asyncio.run(main())


def test_one_session_feeds_another_program(pylsl):
    rig = Rig("ssvep", "output.lsl='relay'", device="sim:rda")
    rig.clock.speed = 1
    chunks = rig.collect(Chunk)

    async def receive():
        device = make("lsl:relay", Clock())
        async with opened(device) as stream:
            assert "relay-markers" in device.notes[-1]
            return stream, joined(await read_blocks(device, 50))

    async def story():
        await rig.until(lambda: len(chunks) > 10)
        with ThreadPoolExecutor(1) as pool:
            receiving = pool.submit(asyncio.run, receive())
            await rig.until(receiving.done, within=60)
        stream, received = receiving.result()
        sent = joined(chunks)
        assert stream.channels == chunks[0].stream.channels
        assert received.T.tobytes() in sent.T.tobytes()

    rig.play(story, arm=False)
