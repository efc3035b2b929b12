import sys

import numpy as np
import pytest

from neurohelm.decoding.network import DenseNetwork
from neurohelm.runtime.errors import InputError


def clusters(count):
    classes = np.arange(120) % count
    noise = np.random.default_rng(0).normal(size=(120, 6))
    return 100 + 20 * (noise + 5 * np.eye(6)[classes]), classes


@pytest.mark.parametrize(
    ("design", "count"),
    [
        (DenseNetwork((40, 20, 10), "sigmoid", epochs=60), 2),
        (DenseNetwork((16, 8), "relu", dropout=0.2, optimiser="rmsprop", epochs=60), 2),
        (DenseNetwork((16, 8), "tanh", epochs=60), 4),
    ],
)
def test_the_stored_network_gives_what_keras_gives(design, count):
    pytest.importorskip("tensorflow")
    features, classes = clusters(count)
    arrays, keras_model = design.fit_keras(features, classes)
    network = design.from_arrays(arrays, range(count))

    ours = network.predict_proba(features)
    theirs = np.asarray(keras_model((features - arrays["network_mean"]) / arrays["network_scale"]))
    np.testing.assert_allclose(ours[:, -theirs.shape[1] :], theirs, atol=1e-5)
    np.testing.assert_allclose(ours.sum(axis=1), 1)
    np.testing.assert_allclose(network.predict_proba(features[:1]), ours[:1], atol=1e-6)
    assert np.mean(ours.argmax(axis=1) == classes) > 0.9


def test_without_tensorflow_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(InputError, match=r"pip install .*\[deep\]"):
        DenseNetwork((4,)).fit(*clusters(2))
