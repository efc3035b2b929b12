import asyncio

import numpy as np
import pytest

from headsets import HEADSETS, Known, make
from neurohelm.decoding.synthetic.person import Person
from neurohelm.headsets.base import DeviceSettings
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.doctor import examine


def diagnose(name, spoil=None, uri=None, synthetic=False):
    clock = VirtualClock()
    device = make(f"sim:{name}", clock, Person(clock).source if synthetic else Known)

    async def main():
        if spoil:
            spoil(device.emulator)
        return await examine(
            device, DeviceSettings(uri=uri or f"sim:{name}"), clock, 10, signal_timeout_s=0.2
        )

    return clock.run(main())


@pytest.mark.parametrize("name", HEADSETS)
def test_a_healthy_headset(name):
    found = diagnose(name, synthetic=True)
    assert found.true_rate == pytest.approx(found.declared_rate, rel=0.001)
    assert {channel.state for channel in found.channels} == {"good"}
    assert (found.samples_lost, found.advice) == (0, [])


def test_half_the_rate():
    found = diagnose("rda", lambda emulator: setattr(emulator, "pace", 0.5))
    assert found.true_rate == 250 and "device.rate" in found.advice[0]


def test_loss_is_no_wrong_rate():
    def spoil(emulator):
        emulator.wire.tamper = lambda data: b"" if emulator.source.taken % 200 == 100 else data

    found = diagnose("cyton", spoil)
    assert found.samples_lost / (found.samples + found.samples_lost) == pytest.approx(
        0.05, abs=0.005
    )
    assert found.true_rate == 250 and len(found.advice) == 1 and "lost" in found.advice[0]


def test_bursts():
    found = diagnose("rda?block=250")
    assert found.interval_ms == {"p50": 500, "max": 500} and found.true_rate == 500
    assert "safety.signal_timeout" in found.advice[0]


def test_a_dongle_that_bunches_its_packets():
    assert "FTDI latency timer" in diagnose("cyton?block=4", uri="cyton:COM3").advice[0]
    assert diagnose("cyton?block=1", uri="cyton:COM3").advice == []


def test_bad_electrodes_and_mains():
    def spoil(emulator):
        signal = emulator.source.all
        signal += 200 * np.sin(2 * np.pi * 60 * np.arange(signal.shape[1]) / 250)
        signal[0], signal[1] = 0, 1e6
        signal[2] *= 50

    found = diagnose("cyton", spoil)
    assert [c.state for c in found.channels] == ["flat", "railed", "detached"] + ["good"] * 5
    assert (found.mains_hz, found.mains_uv) == (60, pytest.approx(200, rel=0.05))
    assert "O1 is flat" in found.advice[0] and "Mains" in found.advice[-1]


def test_a_headset_off_the_head():
    found = diagnose("mindwave", lambda emulator: setattr(emulator, "poor_signal", 200))
    assert found.advice == ["For 100% of the time, the headset reports no skin contact."]


def test_a_link_that_breaks_is_still_reported_on():
    found = diagnose(
        "rda", lambda emulator: asyncio.get_running_loop().call_later(4, emulator.wire.unplug)
    )
    assert "ended after 4.0 s" in found.advice[0] and found.true_rate == 500


def test_a_board_that_is_off():
    with pytest.raises(InputError, match="switch the board to PC"):
        diagnose("cyton", lambda emulator: setattr(emulator, "powered", False))
