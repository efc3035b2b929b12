import numpy as np
import pytest

from neurohelm.headsets.base import Block
from neurohelm.headsets.timeline import Timeline
from neurohelm.protocols.messages import Mark, StreamInfo

STREAM = StreamInfo("headset", 250.0, ("O1", "O2"))


class Port:
    def __init__(self):
        self.now, self.gaps = 0.0, []
        self.random = np.random.default_rng(0)
        self.timeline = Timeline(silence_s=0.2, recorded=False)
        self.timeline.connect(STREAM)

    def read(self, after=0.04, marks=(), data=None, **block):
        self.now += after
        data = self.random.normal(size=(2, 10)).astype("f4") if data is None else data
        gap, chunk = self.timeline.place(self.now, 0, Block(data, **block), list(marks))
        self.gaps += [gap] if gap else []
        return chunk

    def flow(self, seconds, pace=1.0):
        return [self.read(0.04 / pace) for _ in range(round(seconds * 25 * pace))]


@pytest.mark.parametrize("pace", [0.975, 1.0, 1.025])
def test_a_slightly_wrong_clock_is_no_fault(pace):
    port = Port()
    chunks = port.flow(120, pace)
    assert not port.gaps and not any(chunk.fault for chunk in chunks)
    assert chunks[-1].arrived == pytest.approx(port.now)


def test_samples_that_waited_in_the_port_keep_their_age():
    port = Port()
    port.flow(2)
    backlog = [port.read(after=2.0), *(port.read(after=0) for _ in range(49))]
    ages = [port.now - chunk.arrived for chunk in backlog]
    assert ages == pytest.approx(np.arange(49, -1, -1) * 0.04, abs=0.08)
    assert not any(chunk.fault for chunk in port.flow(3)) and not port.gaps


def test_a_loss_that_no_counter_shows_is_found_by_the_clock():
    port = Port()
    port.flow(2)
    port.now += 1.0
    last = port.flow(2)[-1]
    assert [gap.samples for gap in port.gaps] == [pytest.approx(250, abs=20)]
    assert last.arrived == pytest.approx(port.now)


@pytest.mark.parametrize(("pace", "named"), [(0.5, "about 125 Hz"), (2, "about 500 Hz")])
def test_a_wrong_rate_is_named_before_the_first_window(pace, named):
    fault = Port().flow(1.9, pace)[-1].fault
    assert named in fault and "device.rate" in fault


def test_bursts_lose_nothing_and_name_the_setting():
    port = Port()
    for _ in range(8):
        chunks = [port.read(after=0.48), *(port.read(after=0) for _ in range(11))]
    assert "safety.signal_timeout" in chunks[-1].fault and not port.gaps
    assert port.flow(1)[-1].fault is None


def test_a_block_served_again_and_again_is_a_fault():
    port = Port()
    same = port.read().data
    assert "same block" in [port.read(data=same) for _ in range(2)][-1].fault
    assert port.read().fault is None


def test_a_reconnection_counts_the_time_away():
    port = Port()
    port.flow(1)
    port.timeline.connect(STREAM)
    chunk = port.read(after=3.04)
    assert (chunk.connection, chunk.start, port.gaps[0].samples) == (1, 1000, 750)


def test_a_mark_lands_on_the_sample_of_its_time():
    port = Port()
    port.flow(1)
    chunk = port.read(marks=[Mark("S  1", at=0.9)])
    assert [(marker.index, marker.label) for marker in chunk.markers] == [(225, "S  1")]


def test_a_stretch_that_recurs_later_is_no_loop():
    port = Port()
    first = [chunk.data for chunk in port.flow(1)]
    port.flow(0.4)
    assert not any(port.read(data=data).fault for data in first)
    assert "loop" in [port.read(data=data) for data in first * 2][-1].fault
