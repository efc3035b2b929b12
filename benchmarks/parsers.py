"""How many times faster than its headset each parser runs, in CPU time, as far as microvolts.

The streams are synthetic. Each is fed in the pieces that its link delivers.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from neurohelm.headsets.counts import Counts, Run, Scale
from neurohelm.headsets.cyton import wire as cyton
from neurohelm.headsets.ganglion import wire as ganglion
from neurohelm.headsets.mindwave import wire as thinkgear
from neurohelm.headsets.rda import wire as rda

SECONDS = 60
TARGET = 200


def noise(channels: int, rate: float) -> Counts:
    return np.random.default_rng(0).integers(-2000, 2000, (channels, int(rate * SECONDS)), np.int32)


def cut(stream: Sequence[Any], piece_s: float) -> list[Any]:
    size = round(len(stream) * piece_s / SECONDS)
    return [stream[at : at + size] for at in range(0, len(stream), size)]


def recorder(channels: int, rate: int) -> list[bytes]:
    start = rda.encode_start(rda.Start(rate, tuple(map(str, range(channels)))), 0.1)
    blocks = np.split(noise(channels, rate), SECONDS * 50, axis=1)
    return [start, *(rda.encode_data(n, block, 0.1) for n, block in enumerate(blocks))]


def speed(parser: Callable[[], Any], scale: Scale | None, pieces: list[Any]) -> float:
    spent = []
    for _ in range(5):
        feed, started = parser().feed, time.process_time()
        for piece in pieces:
            for event in feed(piece):
                if scale and isinstance(event, Run):
                    scale.microvolts(event.counts)
        spent.append(time.process_time() - started)
    return SECONDS / float(np.median(spent))


def main() -> None:
    packets, raw = cyton.encode(noise(8, 250), 0), noise(1, 512)
    notifications = {f: ganglion.GanglionEncoder(f).encode(noise(4, 200)) for f in (2, 3)}
    cases = {
        "Cyton, 16 ms reads": (cyton.CytonParser, cyton.SCALE, cut(packets, 0.016)),
        "Cyton, one packet a read": (cyton.CytonParser, cyton.SCALE, cut(packets, 0.004)),
        "Daisy, 16 ms reads": (cyton.DaisyParser, cyton.SCALE, cut(packets, 0.016)),
        "Daisy, one packet a read": (cyton.DaisyParser, cyton.SCALE, cut(packets, 0.004)),
        "ThinkGear, 16 ms reads": (
            thinkgear.ThinkGearParser,
            thinkgear.SCALE,
            cut(thinkgear.encode_samples(raw), 0.016),
        ),
        "ThinkGear Connector, 16 ms reads": (
            thinkgear.ConnectorParser,
            thinkgear.SCALE,
            cut(thinkgear.samples_as_json(raw), 0.016),
        ),
        **{
            f"Ganglion firmware {firmware}, one packet a read": (
                lambda firmware=firmware: ganglion.GanglionParser(firmware),
                ganglion.SCALE,
                cut(sent, 0.01),
            )
            for firmware, sent in notifications.items()
        },
        "RDA, 16 channels at 500 Hz, 20 ms blocks": (rda.RdaParser, None, recorder(16, 500)),
        "RDA, 256 channels at 1000 Hz, 20 ms blocks": (rda.RdaParser, None, recorder(256, 1000)),
    }
    for name, case in cases.items():
        times = speed(*case)
        print(f"{name:45}{times:6.0f} x real time{'' if times >= TARGET else f', under {TARGET}'}")


if __name__ == "__main__":
    main()
