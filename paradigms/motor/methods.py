"""The default method, how it follows the signal's drift, and Mochura's method."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...decoding import erd
from ...decoding.evidence import softmax
from ...decoding.model import Arrays
from ...decoding.network import DenseNetwork
from ...decoding.trials import Ints
from ...protocols.messages import Floats, Window
from ..power import TangentLda, class_scatter, fit_tangent
from ..windowed import Follower

HEAD_START_S = 6.0  # the calibration counts as this much signal, so a new sitting soon outweighs it
TRUST = 0.6
REFERENCE_LAG_S, REFERENCE_S = 2.6, 1.2  # the reference ends so long ago, and fades so fast


@dataclass(eq=False)
class AlignedTangent(TangentLda):
    """A tangent-space LDA that aligns its training runs, and expects power to fall.

    Whitening by the mean covariance is a spatial filter fitted to the person, so a Laplacian or
    common average reference before it would add nothing. Each run is moved to a common centre
    (after Zanini et al., IEEE Trans. Biomed. Eng. 65(5), 2018). Of a movement's difference from
    rest, the sources that gain power count `rises` times as much as those that lose it.
    """

    ridge: float = 8.0
    rises: float = 0.5

    def _fit(self, X: Floats, y: Ints, runs: Ints | None = None, rest: int | None = None) -> Arrays:
        tangent, vectors = fit_tangent(X)
        means = np.array([vectors[y == k].mean(axis=0) for k in np.unique(y)])
        for own in () if runs is None else (runs == run for run in np.unique(runs)):
            if len(present := np.unique(y[own])) > 1:  # of one label, the shift is its effect
                shifts = [vectors[own & (y == k)].mean(axis=0) - means[k] for k in present]
                vectors[own] -= np.mean(shifts, axis=0)
        means, scatter = class_scatter(vectors, y)
        if rest is None:
            return tangent.to_arrays() | self.solve(tangent, means, scatter)
        change = means - means[rest]
        falls = tangent.falls(change.reshape(len(change), len(tangent.whitening), -1))
        expected = self.rises * change + (1 - self.rises) * falls.reshape(change.shape)
        weights = self.solve(tangent, expected, scatter)["weights"]
        biases = -np.vecdot((means + means[rest]) / 2, weights.T)
        return tangent.to_arrays() | {"weights": weights, "biases": biases}


class Reference:
    """The level of some scores a few seconds ago, against which an ERD is measured."""

    def __init__(self) -> None:
        self._waiting = deque[tuple[float, Floats]]()
        self._level: Floats | None = None
        self._t = -math.inf

    def before(self, t: float, scores: Floats) -> Floats:
        """Takes each window's scores in turn. The first stand for all that came before."""
        if self._level is None or (self._waiting and t <= self._waiting[-1][0]):
            self._level, self._t = scores, t
            self._waiting.clear()
        self._waiting.append((t, scores))
        while self._waiting[0][0] <= t - REFERENCE_LAG_S + 1e-6:
            then, old = self._waiting.popleft()
            kept = math.exp((self._t - then) / REFERENCE_S)
            self._level, self._t = kept * self._level + (1 - kept) * old, then
        return self._level


def contrasting(inner: Follower, share: float) -> Follower:
    """Judges each window partly against those just before it, as ERD is defined."""
    reference = Reference()

    def follow(t: float, logits: Floats) -> Floats:
        scores = np.log(inner(t, logits) + 1e-12)
        return softmax(scores - share * reference.before(t, np.nan_to_num(scores)))

    return follow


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
    """One of the seven ERD/ERS vectors of a single window, with Mochura's network."""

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
