import sys

import numpy as np
import pytest

from neurohelm.decoding.network import Design, Network, fit_keras, train_network
from neurohelm.runtime.errors import InputError


def clusters(count):
    classes = np.arange(120) % count
    noise = np.random.default_rng(0).normal(size=(120, 6))
    return 100 + 20 * (noise + 5 * np.eye(6)[classes]), classes


@pytest.mark.parametrize(
    ("design", "count"),
    [
        (Design((40, 20, 10), "sigmoid", epochs=60), 2),
        (Design((16, 8), "relu", dropout=0.2, optimiser="rmsprop", epochs=60), 2),
        (Design((16, 8), "tanh", epochs=60), 4),
    ],
)
def test_the_stored_network_gives_what_keras_gives(design, count):
    pytest.importorskip("tensorflow")
    features, classes = clusters(count)
    trained, keras_model = fit_keras(design, features, classes)
    network = Network.from_arrays(trained.to_arrays())

    ours = network.probabilities(features)
    theirs = np.asarray(keras_model((features - network.mean) / network.scale))
    np.testing.assert_allclose(ours[:, -theirs.shape[1] :], theirs, atol=1e-5)
    np.testing.assert_allclose(ours.sum(axis=1), 1)
    np.testing.assert_allclose(network.probabilities(features[0]), ours[0], atol=1e-6)
    assert np.mean(ours.argmax(axis=1) == classes) > 0.9


def test_without_tensorflow_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(InputError, match=r"pip install .*\[deep\]"):
        train_network(Design((4,)), *clusters(2))
