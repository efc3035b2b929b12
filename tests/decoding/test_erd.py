import numpy as np
import pytest

from neurohelm.decoding import erd


def halving(bands=1, rate=500):
    """Four seconds of power that halves after two."""
    return np.tile(np.repeat([8.0, 4.0], 2 * rate), (bands, 1))


def test_a_curve_is_the_change_from_the_first_second():
    curve = erd.curves(halving(), 500)[0]
    assert (curve[0], curve[-1]) == (0, -50)
    smooth = erd.smoothed(curve, 500)
    assert smooth[[0, 949, 1050, -1]] == pytest.approx([0, 0, -50, -50])
    assert smooth[1000] == pytest.approx(-25, abs=1)


@pytest.mark.parametrize(
    ("number", "curve_rate", "size"),
    [(1, 500, 4000), (1, 128, 1024), (2, 256, 1024), (2, 64, 256)]
    + [(number, 128, size) for number, size in {3: 10, 4: 12, 5: 20, 6: 24, 7: 12}.items()],
)
def test_vectors_have_the_thesis_sizes(number, curve_rate, size):
    power = halving(len(erd.VECTORS[number].bands))
    assert erd.vector(number, power, 500, curve_rate).shape == (size,)


def test_vectors_hold_the_curve_or_its_statistics():
    np.testing.assert_allclose(erd.vector(2, halving(), 500, 64), np.repeat([0, -50], 128))
    assert list(erd.vector(3, halving(2), 500, 64)[::2]) == [25, -25, 625, -50, 0]


def test_katz_dimension_of_a_line_and_of_a_zigzag():
    assert erd.katz(3.0 * np.arange(101)) == pytest.approx(1)
    assert erd.katz(np.arange(101) % 2.0) == pytest.approx(np.log(100) / np.log(100 / 2**0.5))
