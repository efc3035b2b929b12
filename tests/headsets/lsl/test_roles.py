import asyncio

import numpy as np
from confined_lsl import pylsl  # noqa: F401

from headsets import joined, make, opened, read_blocks
from neurohelm.runtime.clock import Clock


def test_sensors_are_left_out_and_a_trigger_channel_gives_markers(pylsl):  # noqa: F811
    info = pylsl.StreamInfo("box", "EEG", 5, 250, "float32", "box")
    info.set_channel_labels(["Counter", "C3", "E5", "C4", "TRG"])
    info.set_channel_types(["EEG", "EEG", "EOG", "EEG", "EEG"])
    outlet, device = pylsl.StreamOutlet(info), make("lsl:box?markers=none", Clock())

    async def send():
        random = np.random.default_rng(0)
        while True:
            block = random.normal(0, 20, (20, 5))
            block[:, 4] = 0
            block[3:8, 4], block[3, 1] = 7, 999
            outlet.push_chunk(block.tolist())
            await asyncio.sleep(0.08)

    async def main():
        sending = asyncio.create_task(send())
        async with opened(device) as stream:
            blocks = await read_blocks(device, 100)
        sending.cancel()
        return stream, blocks

    stream, blocks = asyncio.run(main())
    assert stream.channels == ("C3", "C4") and len(joined(blocks)) == 2
    later = [(m.label, b.data[0, m.index]) for b in blocks for m in b.markers][1:]
    assert len(later) > 2 and set(later) == {("7", 999)}
