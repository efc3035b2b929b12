"""The default method and the thesis's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...decoding import erd
from ...decoding.evidence import softmax
from ...decoding.network import Design, Network, train_network
from ...decoding.trials import Ints
from ...protocols.messages import Floats, Window
from ..power import TangentLda
from ..windowed import Arrays, Follower, Method, Scorer

HEAD_START_S = 6.0  # the calibration counts as this much signal, so a new sitting soon outweighs it
TRUST = 0.6


@dataclass(frozen=True)
class RecentredTangent(TangentLda):
    """Follows the drift of the signal. The discriminant is linear, so moving the origin of the
    tangent space comes down to an offset of the logits.

    A plain running mean would turn a long rest into half a movement. So the share `TRUST` of
    what the window's likely label explains is not taken for drift.
    """

    drift_s: float = 0.0

    def follower(self, typical: Floats, step_s: float) -> Follower:
        if not self.drift_s:
            return super().follower(typical, step_s)
        centre = typical.mean(axis=0)
        explained = centre + TRUST * (typical - centre)
        reach = 2 * np.abs(typical).max() + 2  # an artefact counts no more than this
        offset, seen_s = np.zeros(len(typical)), HEAD_START_S

        def follow(t: float, logits: Floats) -> Floats:
            nonlocal offset, seen_s
            centred = logits - logits.mean() - offset
            probabilities = softmax(centred)
            seen_s = min(seen_s + step_s, self.drift_s)
            surprise = np.clip(centred - probabilities @ explained, -reach, reach)
            offset = offset + np.nan_to_num(surprise) * min(step_s / seen_s, 0.5)
            return probabilities

        return follow


@dataclass(frozen=True)
class ErdNetwork(Method):
    """One of the seven ERD/ERS vectors of a single window, with the thesis's network."""

    vector: int
    rate: float
    curve_rate: float
    seed: int = 0

    def describe(self, window: Window) -> Floats:
        return self.of_power((window.data**2).mean(axis=1))

    def of_power(self, power: Floats) -> Floats:
        return erd.vector(self.vector, power, self.rate, self.curve_rate)

    def learn(self, values: Floats, y: Ints) -> Arrays:
        design = Design(erd.VECTORS[self.vector].hidden, "sigmoid", epochs=100)
        return train_network(design, values, y, self.seed).to_arrays()

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        network = Network.from_arrays(arrays)
        return lambda values: np.log(network.probabilities(values) + 1e-6)
