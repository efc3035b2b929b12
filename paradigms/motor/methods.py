"""The default method's re-centring, and the thesis's method."""

from dataclasses import dataclass

import numpy as np

from ...decoding import erd
from ...decoding.evidence import softmax
from ...decoding.network import DenseNetwork
from ...protocols.messages import Floats, Window
from ..windowed import Follower

HEAD_START_S = 6.0  # the calibration counts as this much signal, so a new sitting soon outweighs it
TRUST = 0.6


def recentring(typical: Floats, step_s: float, drift_s: float) -> Follower:
    """Follows the drift of the signal. The discriminant is linear, so moving the origin of the
    tangent space comes down to an offset of the logits.

    A plain running mean would turn a long rest into half a movement. So the share `TRUST` of
    what the window's likely label explains is not taken for drift.
    """
    centre = typical.mean(axis=0)
    explained = centre + TRUST * (typical - centre)
    reach = 2 * np.abs(typical).max() + 2  # an artefact counts no more than this
    offset, seen_s = np.zeros(len(typical)), HEAD_START_S

    def follow(t: float, logits: Floats) -> Floats:
        nonlocal offset, seen_s
        centred = logits - logits.mean() - offset
        probabilities = softmax(centred)
        seen_s = min(seen_s + step_s, drift_s)
        surprise = np.clip(centred - probabilities @ explained, -reach, reach)
        offset = offset + np.nan_to_num(surprise) * min(step_s / seen_s, 0.5)
        return probabilities

    return follow


@dataclass(eq=False, kw_only=True)
class ErdNetwork(DenseNetwork):
    """One of the seven ERD/ERS vectors of a single window, with the thesis's network."""

    vector: int
    rate: float
    curve_rate: float

    @classmethod
    def of(cls, vector: int, rate: float, curve_rate: float) -> "ErdNetwork":
        hidden = erd.VECTORS[vector].hidden
        return cls(hidden, "sigmoid", vector=vector, rate=rate, curve_rate=curve_rate)

    def describe(self, window: Window) -> Floats:
        return self.of_power((window.data**2).mean(axis=1))

    def of_power(self, power: Floats) -> Floats:
        return erd.vector(self.vector, power, self.rate, self.curve_rate)
