import numpy as np
import pytest

from headsets import joined, opened, read_blocks
from neurohelm.headsets.base import DeviceContext, DeviceSettings
from neurohelm.headsets.playback import Playback
from neurohelm.headsets.rda.driver import RdaDevice
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.emulation import headset_emulator


def wave(samples, rate):
    return 50 * np.sin(2 * np.pi * 13 * np.arange(samples) / rate)


RECORDING = Recording.of(
    StreamInfo("file", 256, ("Fp1", "Oz")),
    np.array([wave(5120, 256) + 20_000, wave(5120, 256)]),
    [Marker(100, "S  1"), Marker(4500, "S  2")],
)


@pytest.mark.parametrize("rate", [125, 250, 256, 512])
def test_a_frequency_survives_resampling_and_every_join(rate):
    playback = Playback(RECORDING, [1, 0], inputs=3, rate=rate, centred=True)
    played = np.hstack([playback.take(rate) for _ in range(45)])
    assert abs(played[:2] - wave(45 * rate, rate))[:, 30:].max() < 0.2
    assert not played[2].any()


def test_rda_serves_a_recording_as_it_is_with_its_markers():
    clock = VirtualClock()
    emulator = headset_emulator("rda", clock, None, RECORDING)
    device = RdaDevice(emulator.wire.connect, DeviceContext(clock, DeviceSettings(), None))

    async def main():
        async with opened(device) as stream:
            return stream, await read_blocks(device, 5300)

    stream, blocks = clock.run(main())
    assert (stream.rate, stream.channels) == (256, ("Fp1", "Oz"))
    assert (joined(blocks)[:, :5120] == RECORDING.read(0, 5120)).all()
    found = [
        (n * emulator.block + m.index, m.label) for n, b in enumerate(blocks) for m in b.markers
    ]
    assert found == [(100, "S  1"), (4500, "S  2"), (5220, "S  1")]


def test_channels_are_chosen_in_any_spelling():
    assert headset_emulator("mindwave", VirtualClock(), ("OZ",), RECORDING).channels == ("OZ",)
    with pytest.raises(InputError, match=r"lacks Cz\. Choose from Fp1, Oz"):
        headset_emulator("cyton", VirtualClock(), ("Cz",), RECORDING)
