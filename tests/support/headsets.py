"""Headsets that measure a known signal, and ways to read them."""

import asyncio
import contextlib
import sys

import numpy as np
import pytest
from cable import serve_serial

from neurohelm.headsets.base import Block, DeviceContext, DeviceSettings
from neurohelm.protocols.uri import Uri
from neurohelm.runtime.plugins import load_plugin
from neurohelm.runtime.serve import serve_tcp

HEADSETS = ["cyton", "daisy", "ganglion", "ganglion?firmware=2", "mindwave", "thinkgear", "rda"]
needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def dropped(name):
    """The samples that the driver drops as a connection begins."""
    return 200 if name == "ganglion" else 0


class Known:
    """Noise that is the same however it is taken, so that any sample can be checked."""

    def __init__(self, rate, channels):
        self.all = np.random.default_rng(0).normal(0, 20, (20_000, len(channels))).T.astype("f4")
        self.taken = 0

    def take(self, samples):
        self.taken += samples
        return self.all.take(range(self.taken - samples, self.taken), axis=1, mode="wrap")

    def find(self, data, tolerance=0.13):
        """Where `data` starts in the signal. Fails unless all of it is there, in order."""
        lead = np.lib.stride_tricks.sliding_window_view(self.all[0], 5)
        start = int(abs(lead - data[0, :5]).sum(axis=1).argmin())
        assert abs(data - self.all[: len(data), start : start + data.shape[1]]).max() < tolerance
        return start


def make(uri, clock, source=Known, **settings):
    context = DeviceContext(clock, DeviceSettings(uri=uri, **settings), source)
    return load_plugin("device", Uri.parse(uri).scheme)(Uri.parse(uri), context)


@contextlib.asynccontextmanager
async def opened(device):
    try:
        yield await device.open()
    finally:
        await device.close()


async def read_blocks(device, samples):
    blocks = []
    while samples > 0:
        if isinstance(item := await device.read(), Block):
            blocks.append(item)
            samples -= item.data.shape[1]
    return blocks


def joined(blocks):
    return np.hstack([block.data for block in blocks])


@contextlib.asynccontextmanager
async def served(emulator, *, pty=False, alias=None, port=0):
    """Gives what follows the scheme in the URI that reaches the emulator."""
    ready = asyncio.get_running_loop().create_future()
    task = asyncio.create_task(
        serve_serial(emulator, ready.set_result, alias)
        if pty
        else serve_tcp(
            emulator, "127.0.0.1", port, lambda at: ready.set_result(f"//127.0.0.1:{at}")
        )
    )
    try:
        await asyncio.wait([ready, task], return_when=asyncio.FIRST_COMPLETED)
        yield ready.result() if ready.done() else task.result()
    finally:
        task.cancel()
        await asyncio.wait([task])
