"""The default classifier: an event's distance to the calibration's own gestures.

The shape is compared apart from the size, under time warping (derivative DTW, Keogh and Pazzani
2001), so a double blink stays one when it is weaker, slower or somebody else's. An event that is
far from every gesture is idle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...decoding.dtw import DtwNeighbours, spread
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


@dataclass(frozen=True)
class Shapes:
    shapes: DtwNeighbours
    builds: Floats  # (templates, channels + 1)
    least_uv: Floats  # per label: a smaller rise is a natural blink, not this gesture
    nothing: int  # the idle label that stands for "like no gesture"

    @classmethod
    def fit(cls, epochs: Sequence[Floats], y: Ints, idle: Sequence[bool]) -> Self:
        """`idle` has an entry for every label, and at least one is set."""
        sizes = np.array([rises(epoch).max() for epoch in epochs])
        usual = {k: float(np.median(sizes[y == k])) for k in np.unique(y) if not idle[k]}
        # A gesture that moves an electrode is huge on one take and ordinary on the next.
        ordinary = float(np.percentile(list(usual.values()) or [0.0], 25))
        least = [TRIGGER_SHARE * min(usual.get(k, 0.0), ordinary) for k in range(len(idle))]
        kept = spread(y, TEMPLATES)
        shapes = np.array([_shape(epochs[row]) for row in kept])
        warp = WARP_S * RATE / THIN / shapes.shape[2]
        return cls(
            DtwNeighbours.fit(shapes, y[kept], k=NEIGHBOURS, warp=warp),
            np.array([_build(epochs[row]) for row in kept]),
            np.array(least),
            list(idle).index(True),
        )

    def probabilities(self, epoch: Floats) -> Floats:
        unlike = np.square(self.builds - _build(epoch)).sum(axis=1)
        distances = np.sqrt(self.shapes.distances(_shape(epoch)) ** 2 + unlike)
        weights = np.zeros(len(self.least_uv))
        for label in np.unique(self.shapes.classes):
            nearest = np.sort(distances[self.shapes.classes == label])[: self.shapes.k]
            weights[label] = max(nearest.mean(), 1e-3) ** -SHARPNESS
        too_small, best = self.least_uv > rises(epoch).max(), weights.argmax()
        # A weak blink must become nothing, not the next most similar gesture.
        weights[self.nothing] += FAR**-SHARPNESS + too_small[best] * weights[best]
        weights[too_small] = 0.0
        return weights / weights.sum()

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        own = {"builds": self.builds, "least_uv": self.least_uv, "nothing": np.array(self.nothing)}
        return self.shapes.to_arrays() | own

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        shapes = DtwNeighbours.from_arrays(arrays)
        return cls(shapes, arrays["builds"], arrays["least_uv"], int(arrays["nothing"]))
