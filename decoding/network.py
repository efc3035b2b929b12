"""Dense networks: trained in Keras, stored as arrays, run in NumPy."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..protocols.messages import Floats
from ..runtime.plugins import require
from .estimator import Estimator
from .evidence import softmax
from .model import Arrays
from .trials import Ints


def _sigmoid(x: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * x)  # this form cannot overflow


_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "sigmoid": _sigmoid,
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0.0),
}


BATCH = 32


@dataclass(eq=False)
class DenseNetwork(Estimator):
    """A dense network on standardised, flattened examples. Classes weigh alike.

    Dropout follows each hidden layer. Two classes share one sigmoid output; more have a softmax.
    """

    hidden: tuple[int, ...]
    activation: Literal["sigmoid", "tanh", "relu"] = "relu"
    dropout: float = 0.0
    optimiser: Literal["adam", "rmsprop", "sgd"] = "adam"
    epochs: int = 100
    seed: int = 0

    def predict_proba(self, X: Floats) -> Floats:
        arrays = self.arrays_
        activation = list(_ACTIVATIONS.values())[int(arrays["network_activation"])]
        last = sum(name.startswith("network_weights") for name in arrays) - 1
        x = (X.reshape(len(X), -1) - arrays["network_mean"]) / arrays["network_scale"]
        for layer in range(last):
            weights = arrays[f"network_weights{layer}"]
            x = activation(x.astype(weights.dtype) @ weights + arrays[f"network_biases{layer}"])
        x = (x @ arrays[f"network_weights{last}"] + arrays[f"network_biases{last}"]).astype(float)
        return _sigmoid(np.hstack([-x, x])) if x.shape[1] == 1 else softmax(x)

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        return self.fit_keras(X.reshape(len(X), -1), y)[0]

    def fit_keras(self, X: Floats, y: Ints) -> tuple[Arrays, Any]:
        """The arrays, and the Keras model behind them, which takes standardised inputs."""
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
        os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # it makes runs differ
        tensorflow = require("tensorflow", "deep")
        tensorflow.get_logger().setLevel("ERROR")
        keras = require("keras", "deep")
        keras.backend.clear_session()
        keras.utils.set_random_seed(self.seed)

        counts = np.bincount(y)
        binary = len(counts) <= 2
        model = keras.Sequential([keras.Input((X.shape[1],))])
        for size in self.hidden:
            model.add(keras.layers.Dense(size, self.activation))
            if self.dropout:
                model.add(keras.layers.Dropout(self.dropout))
        model.add(keras.layers.Dense(*((1, "sigmoid") if binary else (len(counts), "softmax"))))
        loss = "binary_crossentropy" if binary else "sparse_categorical_crossentropy"

        mean, spread = X.mean(axis=0), X.std(axis=0)
        scale = np.where(spread > 0, spread, 1.0)
        examples = (
            ((X - mean) / scale).astype(np.float32),
            y.astype(np.float32)[:, None],
            (len(y) / np.count_nonzero(counts) / counts[y]).astype(np.float32),
        )
        # One stream for all epochs: on sets this small, starting one costs more than its work.
        batches = tensorflow.data.Dataset.from_tensor_slices(examples).shuffle(
            len(y), seed=self.seed
        )
        steps = self.epochs * -(-len(y) // BATCH)
        model.compile(self.optimiser, loss, steps_per_execution=self.epochs)
        model.fit(batches.batch(BATCH).repeat(), steps_per_epoch=steps, shuffle=False, verbose=0)

        arrays: Arrays = {
            "network_mean": mean,
            "network_scale": scale,
            "network_activation": np.array(list(_ACTIVATIONS).index(self.activation)),
        }
        for index, array in enumerate(model.get_weights()):
            arrays[f"network_{('weights', 'biases')[index % 2]}{index // 2}"] = array
        return arrays, model
