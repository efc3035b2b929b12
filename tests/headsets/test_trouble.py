"""Ordinary trouble leaves the signal usable. Late, fast, looped or missing EEG does not."""

import asyncio

import numpy as np
import pytest

from headsets import make, opened
from neurohelm.decoding.montage import choose
from neurohelm.decoding.windows import BandWindower, Plan
from neurohelm.headsets.timeline import Timeline
from neurohelm.headsets.trouble import Trouble
from neurohelm.runtime.clock import VirtualClock


def listen(name, seconds, changes=None, timeout_s=0.2):
    """Each window's time and problem. `changes` maps seconds to the trouble from then on."""
    clock, timeline, windows = VirtualClock(), Timeline(timeout_s, recorded=False), []
    device = make(f"sim:{name}", clock)

    async def main():
        async with opened(device) as stream:
            timeline.connect(stream)
            windower = BandWindower(Plan(((5, 45),), 2.0, 0.2), choose(stream, None, (), None))
            began, loop = clock.now(), asyncio.get_running_loop()
            for at, trouble in (changes or {}).items():
                loop.call_later(at, setattr, device.emulator, "trouble", Trouble(**trouble))
            while clock.now() - began < seconds:
                block = await device.read()
                _, chunk = timeline.place(clock.now(), 0, block, [])
                old = "old" if clock.now() - chunk.arrived > timeout_s else None
                windows.extend(
                    (clock.now() - began, w.problem or old) for w in windower.push(chunk)
                )

    clock.run(main())
    return windows, timeline


@pytest.mark.parametrize(
    "name",
    [
        "cyton?pace=0.975&loss=0.005&hum=1000",
        "daisy?pace=1.025&jitter=0.1&loss=0.005",
        "ganglion?loss=0.005&pace=0.995&jitter=0.05",
        "mindwave?loss=0.005&jitter=0.1&pace=0.98",
        "rda?loss=0.005&jitter=0.1&channels=2",
        "cyton?bursts=0.48&jitter=0.1&pace=0.98",
    ],
)
def test_ordinary_trouble_leaves_95_percent_of_the_windows(name):
    windows, _ = listen(name, 40, timeout_s=0.8 if "bursts" in name else 0.2)
    assert np.mean([not problem for _, problem in windows]) >= 0.95


@pytest.mark.parametrize("name", ["cyton?block=5", "mindwave"])
@pytest.mark.parametrize(
    ("trouble", "within_s", "cause"),
    [
        ({"carried": 0.93}, 3.5, "further behind"),
        ({"carried": 0.98}, 13, "further behind"),
        ({"delay": 0.6}, 0.1, "late"),
        ({"loop": 0.1}, 0.8, "loop"),
        ({"loop": 2}, 4.5, "loop"),
        ({"off_head": True, "hum": 300}, 1.6, "no EEG"),
    ],
    ids=str,
)
def test_a_fault_is_found_and_named_until_it_ends(name, trouble, within_s, cause):
    ends = 6 + within_s + 4
    windows, _ = listen(name, ends + 4, {6: trouble, ends: {}})
    during = [problem for at, problem in windows if 6 + within_s < at < ends]
    assert all(during) and cause in during[-1]
    assert windows[-1][1] is None


@pytest.mark.parametrize(("pace", "rate"), [(1.07, "268"), (0.93, "233")])
def test_a_rate_beyond_any_clocks_error_is_named(pace, rate):
    windows, _ = listen(f"cyton?pace={pace}", 8)
    assert all(f"about {rate} Hz" in problem for at, problem in windows if at > 4.5)


def test_a_delay_that_stays_asks_for_a_new_connection():
    assert not listen("cyton", 15, {3: {"delay": 0.5}})[1].needs_reconnect
    assert listen("cyton", 21, {3: {"delay": 0.5}})[1].needs_reconnect


@pytest.mark.parametrize("name", ["cyton", "daisy", "ganglion", "mindwave"])
@pytest.mark.parametrize("silent_s", [0.4, 1.024, 2.2])
def test_a_silence_longer_than_the_counter_is_loss_not_delay(name, silent_s):
    windows, _ = listen(name, 8 + silent_s, {4: {"loss": 1}, 4 + silent_s: {}})
    assert windows[-1][1] is None
