"""The default classifier: an event's distance to the calibration's own gestures.

The shape is compared apart from the size, under time warping (derivative DTW, Keogh and Pazzani
2001), so a double blink stays one when it is weaker, slower or somebody else's. An event that is
far from every gesture is idle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...decoding.dtw import DtwClassifier, spread
from ...decoding.estimator import Estimator
from ...decoding.model import Arrays
from ...decoding.trials import Ints
from ...protocols.messages import Floats
from ..blinks import RATE
from .calibration import TRIGGER_SHARE
from .events import rises

TEMPLATES = 40  # of each label
NEIGHBOURS = 3
THIN = 2  # the slope is compared at 25 Hz
WARP_S = 0.12
# Shapes have unit length, so unrelated ones lie about 1 apart.
FAR = 0.68
SHARPNESS = 8
BALANCE_WEIGHT, SIZE_WEIGHT = 0.5, 0.2  # per natural-log unit


def _shape(epoch: Floats) -> Floats:
    """(1, samples): the slope, of unit length. Channels count alike, as one may be slipping."""
    slope = (epoch[:, 3:] - epoch[:, :-3])[:, ::THIN]
    merged = (slope / (np.linalg.norm(slope, axis=1, keepdims=True) + 1e-9)).sum(axis=0)
    return merged[None] / (np.linalg.norm(merged) + 1e-9)


def _build(epoch: Floats) -> Floats:
    """How the size is spread over the channels, which tells winks apart, and the size itself."""
    sizes = np.log(np.ptp(epoch, axis=1) + 1e-9)
    balance = (sizes - sizes.mean()) * np.sqrt(2 / len(sizes))
    return np.append(BALANCE_WEIGHT * balance, SIZE_WEIGHT * sizes.mean())


@dataclass(eq=False)
class Shapes(Estimator):
    """Classifies events, (channels, samples) at 50 Hz. The classes are the places in `idle`."""

    idle: Sequence[bool]  # an entry for every label, with or without examples; one at least is set

    def fit(self, X: Floats, y: ArrayLike, **params: Any) -> Self:
        return self.from_arrays(self._fit(X, np.asarray(y)), range(len(self.idle)))

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        idle = self.idle
        sizes = np.array([rises(epoch).max() for epoch in X])
        usual = {k: float(np.median(sizes[y == k])) for k in np.unique(y) if not idle[k]}
        # A gesture that moves an electrode is huge on one take and ordinary on the next.
        ordinary = float(np.percentile(list(usual.values()) or [0.0], 25))
        least = [TRIGGER_SHARE * min(usual.get(k, 0.0), ordinary) for k in range(len(idle))]
        kept = spread(y, TEMPLATES)
        shapes = np.array([_shape(X[row]) for row in kept])
        warp = WARP_S * RATE / THIN / shapes.shape[2]
        return DtwClassifier(NEIGHBOURS, warp).fit(shapes, y[kept]).to_arrays() | {
            "dtw_classes": y[kept].astype(np.int64),
            "builds": np.array([_build(X[row]) for row in kept]),  # (templates, channels + 1)
            "least_uv": np.array(least),  # a smaller rise is a natural blink, not this gesture
            "nothing": np.array(list(idle).index(True)),  # stands for "like no gesture"
        }

    def from_arrays(self, arrays: Mapping[str, NDArray[Any]], classes: ArrayLike) -> Self:
        self._dtw, self.nothing = (
            DtwClassifier().from_arrays(arrays, classes),
            int(arrays["nothing"]),
        )
        return super().from_arrays(arrays, classes)

    def predict_proba(self, X: Floats) -> Floats:
        return np.array([self._probabilities(epoch) for epoch in X])

    def _probabilities(self, epoch: Floats) -> Floats:
        least_uv, classes = self.arrays_["least_uv"], self.arrays_["dtw_classes"]
        unlike = np.square(self.arrays_["builds"] - _build(epoch)).sum(axis=1)
        distances = np.sqrt(self._dtw.distances(_shape(epoch)) ** 2 + unlike)
        weights = np.zeros(len(least_uv))
        for label in np.unique(classes):
            nearest = np.sort(distances[classes == label])[: self._dtw.k]
            weights[label] = max(nearest.mean(), 1e-3) ** -SHARPNESS
        too_small, best = least_uv > rises(epoch).max(), weights.argmax()
        # A weak blink must become nothing, not the next most similar gesture.
        weights[self.nothing] += FAR**-SHARPNESS + too_small[best] * weights[best]
        weights[too_small] = 0.0
        return weights / weights.sum()
