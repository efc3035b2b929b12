import numpy as np
import pytest

from neurohelm.decoding.erd_meter import ErdMeter
from neurohelm.protocols.messages import Chunk, StreamInfo

STREAM = StreamInfo("test", 250.0, ("C3", "C4"))


@pytest.mark.parametrize(("hand", "expected"), [("right", -75), ("left", 0), (None, -37.5)])
def test_erd_is_read_opposite_the_hand_against_rest(hand, expected):
    rhythm = np.tile(20 * np.sin(2 * np.pi * 12 * np.arange(2500) / 250), (2, 1)).astype("f4")
    meter = ErdMeter(STREAM, hand, mains=50)
    at_rest = meter.push(Chunk(STREAM, 0, rhythm), resting=True)
    moving = meter.push(Chunk(STREAM, 2500, rhythm * np.float32([[0.5], [1]])), resting=False)
    assert at_rest[0] is None
    assert at_rest[-1] == pytest.approx(0, abs=2)
    assert moving[-1] == pytest.approx(expected, abs=2)


def test_a_lost_electrode_gives_no_figure():
    meter = ErdMeter(STREAM, None, mains=50)
    assert set(meter.push(Chunk(STREAM, 0, np.zeros((2, 2500), "f4")), resting=True)) == {None}
