"""k nearest neighbours under dynamic time warping (Berndt and Clifford 1994).

The warping stays inside a band (Sakoe and Chiba 1978), and all channels share one path.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..protocols.messages import Floats
from .estimator import Estimator
from .model import Arrays
from .trials import Ints


@dataclass(eq=False)
class DtwClassifier(Estimator):
    """Classifies (examples, channels, samples). A query costs templates x samples x band."""

    k: int = 3
    warp: float = 0.1  # the band, as a share of the series' length
    per_class: int = 100  # of a class with more examples, an evenly spread choice is kept

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        kept = spread(y, self.per_class)
        return {
            "dtw_templates": X[kept].transpose(0, 2, 1).astype(np.float64),
            "dtw_classes": y[kept].astype(np.int64),
            "dtw_k_band": np.array([self.k, round(self.warp * X.shape[2])]),
        }

    def from_arrays(self, arrays: Mapping[str, NDArray[Any]], classes: ArrayLike) -> Self:
        self.k, self.band = map(int, arrays["dtw_k_band"])
        # (templates, samples, channels), as the compiled code reads it
        self.templates = np.array(arrays["dtw_templates"], dtype=np.float64, order="C")
        return super().from_arrays(arrays, classes)

    def distances(self, series: Floats) -> Floats:
        """From `series` (channels, samples) to every template."""
        query, distance = self._prepare(series)
        return np.array([distance(query, each, window=self.band + 1) for each in self.templates])

    def nearest(self, series: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The k templates nearest to `series` and their distances, in order."""
        query, distance = self._prepare(series)
        # The unwarped distance is an upper bound. Starting with the best by that measure lets
        # most other comparisons be abandoned early.
        unwarped = np.sqrt(np.square(self.templates - query).sum(axis=(1, 2)))
        best: list[tuple[float, int]] = []
        for index in np.argsort(unwarped).tolist():
            limit = best[-1][0] if len(best) == self.k else None
            if limit == 0:
                break
            found = distance(query, self.templates[index], window=self.band + 1, max_dist=limit)
            if limit is None or found < limit:
                best = sorted([*best, (found, index)])[: self.k]
        distances, indices = zip(*best, strict=True)
        return np.array(indices), np.array(distances)

    def predict_proba(self, X: Floats) -> Floats:
        """Each class's share of the votes, which weigh the inverse of their distance."""
        votes = np.zeros((len(X), len(self.classes_)))
        for own, (indices, distances) in zip(votes, map(self.nearest, X), strict=True):
            np.add.at(own, self.arrays_["dtw_classes"][indices], 1 / np.maximum(distances, 1e-12))
        return votes / votes.sum(axis=1, keepdims=True)

    def _prepare(self, series: Floats) -> tuple[Floats, Callable[..., float]]:
        from dtaidistance import dtw_cc  # pyright: ignore[reportAttributeAccessIssue]

        query = np.array(series.T, dtype=np.float64, order="C")
        if query.shape != self.templates.shape[1:]:  # the compiled code would not notice
            raise ValueError(
                f"expected the shape {self.templates.shape[:0:-1]}, not {series.shape}"
            )
        return query, dtw_cc.distance_ndim


def spread(classes: NDArray[np.integer[Any]], most: int) -> NDArray[np.intp]:
    """The rows, in order, of an even choice of at most `most` examples of each class."""
    members = [np.flatnonzero(classes == each) for each in np.unique(classes)]
    picks = [r[np.linspace(0, len(r) - 1, min(most, len(r))).round().astype(int)] for r in members]
    return np.sort(np.concatenate(picks))
