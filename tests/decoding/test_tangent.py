import numpy as np
from pyriemann.tangentspace import TangentSpace

from neurohelm.decoding.tangent import MOST_DIMENSIONS, Tangent, covariances, shrunk


def signals(windows=30, channels=5):
    rng = np.random.default_rng(0)
    mixing = np.eye(channels) + 0.3 * rng.normal(size=(channels, channels))
    return mixing @ rng.normal(size=(windows, 2, channels, 300))


def test_vectors_are_pyriemanns():
    matrices = np.stack([covariances(window) for window in signals()])
    ours = Tangent.from_arrays(Tangent.fit(matrices).to_arrays())
    theirs = TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})
    expected = theirs.fit_transform(shrunk(matrices[:, 1]))
    np.testing.assert_allclose(ours.vectors(matrices)[:, 1], expected, atol=1e-9)
    np.testing.assert_allclose(ours.vectors(matrices[3])[1], expected[3], atol=1e-9)


def test_a_bad_channel_is_filled_in_whatever_it_holds():
    windows = signals()
    tangent = Tangent.fit(np.stack([covariances(window) for window in windows]))
    clean = tangent.vectors(covariances(windows[0]))
    windows[0, :, 2] = np.nan
    filled = tangent.vectors(covariances(windows[0], bad=[2]))
    assert np.linalg.norm(filled - clean) < np.linalg.norm(clean)


def test_a_channel_that_was_never_there_and_an_average_reference_stay_finite():
    windows = signals()
    windows -= windows.mean(axis=2, keepdims=True)
    for bad in ([], [0]):
        matrices = np.stack([covariances(window, bad) for window in windows])
        assert np.abs(Tangent.fit(matrices).vectors(matrices)).max() < 1


def test_many_channels_are_reduced():
    matrices = np.stack([covariances(window) for window in signals(10, 40)])
    entries = MOST_DIMENSIONS * (MOST_DIMENSIONS + 1) // 2
    assert Tangent.fit(matrices).vectors(matrices).shape == (10, 2, entries)
