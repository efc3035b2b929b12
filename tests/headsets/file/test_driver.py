import asyncio
import contextlib
from dataclasses import replace

import numpy as np
import pytest
from sample_files import MARKERS, RATE, SIGNAL, write_xdf

from neurohelm.headsets.base import DeviceContext, DeviceSettings
from neurohelm.headsets.file.driver import FileDevice
from neurohelm.protocols.uri import Uri
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError


def device_on(path, clock):
    return FileDevice(Uri.parse(f"file:{path}"), DeviceContext(clock, DeviceSettings(), None))


def test_plays_every_sample_marker_and_gap_on_time(tmp_path):
    write_xdf(path := tmp_path / "run.xdf", lost=30)
    device = device_on(path, clock := VirtualClock())

    async def play():
        await device.open()
        index, blocks, markers = 0, [], []
        while block := await device.read():
            index += block.lost
            markers += [replace(marker, index=marker.index + index) for marker in block.markers]
            index += block.data.shape[1]
            assert clock.now() == pytest.approx(index / RATE)
            blocks.append(block)
            await clock.sleep(0.007)  # the reader's own work must not add up
        return blocks, markers

    blocks, markers = clock.run(play())
    np.testing.assert_array_equal(np.hstack([block.data for block in blocks]), SIGNAL)
    assert tuple(markers) == MARKERS
    assert [block.lost for block in blocks] == [0] * 60 + [30] + [0] * 39


def test_resumes_after_a_cancelled_read_and_a_reopening(tmp_path):
    write_xdf(path := tmp_path / "run.xdf")
    device = device_on(path, clock := VirtualClock())

    async def play():
        await device.open()
        await device.read()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(device.read(), 0.001)
        await device.close()
        await clock.sleep_until(9)
        await device.open()
        return await device.read()

    np.testing.assert_array_equal(clock.run(play()).data, SIGNAL[:, 10:20])
    assert clock.now() == pytest.approx(9.04)


def test_a_missing_file_is_bad_input():
    clock = VirtualClock()
    with pytest.raises(InputError, match=r"gone\.edf does not exist"):
        clock.run(device_on("gone.edf", clock).open())
