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

    settings = DeviceSettings(uri=uri or f"sim:{name}", impedance_limit=0 if uri else 50)

    async def main():
        if spoil:
            spoil(device.emulator)
        return await examine(device, settings, clock, 10, signal_timeout_s=0.2)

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
    assert "FTDI latency timer" in diagnose("cyton?bursts=0.48", uri="cyton:COM3").advice[1]
    # Windows' clock steps by 15.6 ms, so even the best link seems to deliver that seldom.
    assert diagnose("cyton?bursts=0.0156&block=1", uri="cyton:COM3").advice == []


def test_bad_electrodes_and_mains():
    def spoil(emulator):
        signal = emulator.source.all
        signal += 200 * np.sin(2 * np.pi * 60 * np.arange(signal.shape[1]) / 250)
        signal[0], signal[1] = 0, 1e6
        signal[2] *= 50

    found = diagnose("cyton", spoil)
    assert [c.state for c in found.channels] == ["flat", "railed", "detached"] + ["good"] * 5
    assert (found.mains_hz, found.mains_uv) == (60, pytest.approx(200, rel=0.05))
    assert "O1 is flat" in found.advice[0] and "Mains" in found.advice[-2]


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


@pytest.mark.parametrize("name", ["cyton?hum=200&loss=0.01", "daisy", "ganglion"])
def test_impedance_of_each_electrode(name):
    emulators = []

    def spoil(emulator):
        emulator.kilohms[1:3] = 120, 1e6
        emulators.append(emulator)

    found = diagnose(name, spoil, synthetic=True)
    first, second, third, *_ = found.impedance_kohm.values()
    assert (first, second, third) == (pytest.approx(8, abs=1), pytest.approx(120, abs=1), 5000)
    assert "impedance of O2, Oz is over 50" in found.advice[-1]
    assert len(found.impedance_kohm) == len(emulators[0].kilohms)
    assert not getattr(emulators[0], "driven", None)


def test_a_cyton_that_ignores_the_lead_off_command_is_still_examined():
    found = diagnose("cyton", lambda emulator: setattr(emulator, "_configure", lambda _: None))
    assert (found.impedance_kohm, found.advice) == (None, [])
    assert "impedance was not measured" in found.notes[-1]


def test_only_hum_is_no_eeg():
    found = diagnose("rda?off_head=true&hum=40&channels=2")
    assert {channel.state for channel in found.channels} == {"off"}
    assert "holds no EEG" in found.advice[0]
