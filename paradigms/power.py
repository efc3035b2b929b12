"""Methods that classify band power with a linear discriminant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..decoding.estimator import Discriminant
from ..decoding.model import Arrays
from ..decoding.tangent import Tangent, completed, covariances, shrunk, typical_covariances
from ..decoding.trials import Ints
from ..protocols.messages import Floats, Window
from ..runtime.errors import InputError

MOST_CHANNELS = 64  # for covariances, which grow with the square
CSP_FILTERS = 6


class LogPower(Discriminant):
    """The log variance of each band and channel, with shrinkage LDA."""

    def describe(self, window: Window) -> Floats:
        return np.vecdot(window.data, window.data).ravel() / window.data.shape[-1]

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        present = X > 0  # a bad channel has no power
        total = np.log(np.where(present, X, 1.0)).sum(axis=0)
        usual = np.exp(total / np.maximum(present.sum(axis=0), 1))
        return {"usual": usual, **_lda(np.log(np.where(present, X, usual)), y)}

    def logits(self, X: Floats) -> Floats:
        arrays = self.arrays_
        power = X if X.all() else np.where(X > 0, X, arrays["usual"])
        return np.log(power) @ arrays["weights"] + arrays["biases"]


class _OnCovariances(Discriminant):
    def describe(self, window: Window) -> Floats:
        if (channels := window.data.shape[1]) > MOST_CHANNELS:
            raise InputError(
                f"decoder.channels names {channels} channels, and this method takes up to "
                f'{MOST_CHANNELS}. Name fewer, or set decoder.method = "bandpower".'
            )
        return covariances(window.data, window.bad)


class Csp(_OnCovariances):
    """Common spatial patterns of one band, with shrinkage LDA on their log variance."""

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from pyriemann.spatialfilters import CSP

        usual = typical_covariances(X)
        filters = CSP(CSP_FILTERS).fit(shrunk(completed(X, usual))[:, 0], y).filters_
        arrays = {"usual": usual, "filters": np.asarray(filters)}
        return arrays | _lda(self._log_variance(arrays, X), y)

    def logits(self, X: Floats) -> Floats:
        arrays = self.arrays_
        return self._log_variance(arrays, X) @ arrays["weights"] + arrays["biases"]

    @staticmethod
    def _log_variance(arrays: Mapping[str, Floats], X: Floats) -> Floats:
        matrices = shrunk(completed(X, arrays["usual"]))[..., 0, :, :]
        return np.log(np.vecdot(arrays["filters"] @ matrices, arrays["filters"]))


@dataclass(eq=False)
class TangentLda(_OnCovariances):
    """A filter bank's covariances in the tangent space, with a strongly regularised LDA.

    The within-class scatter gains `ridge` times each band's mean variance. It also gains the
    variance `contact` along each channel's overall log power: that changes with the electrode's
    contact from one sitting to the next, which a single calibration cannot show.
    """

    ridge: float
    contact: float = 0.0

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        tangent = Tangent.fit(X)
        pieces = np.array_split(X, -(-len(X) // 1000))  # bounds the working memory
        vectors = np.concatenate([tangent.vectors(piece) for piece in pieces])
        windows, bands, entries = vectors.shape
        vectors, counts = vectors.reshape(windows, -1), np.bincount(y)
        means = np.array([vectors[y == k].mean(axis=0) for k in range(len(counts))])
        vectors -= means[y]
        vectors /= np.sqrt(len(counts) * counts[y])[:, None]
        scatter = vectors.T @ vectors
        variances = np.diag(scatter).reshape(bands, entries).mean(axis=1).repeat(entries)
        gains = tangent.gains()
        scatter += np.diag(self.ridge * variances + 1e-9) + self.contact * gains.T @ gains
        weights = np.linalg.solve(scatter, means.T)
        biases = -0.5 * np.vecdot(means, weights.T)
        return {**tangent.to_arrays(), "weights": weights, "biases": biases}

    def logits(self, X: Floats) -> Floats:
        vectors = Tangent.from_arrays(self.arrays_).vectors(X).reshape(len(X), -1)
        return vectors @ self.arrays_["weights"] + self.arrays_["biases"]


def _lda(features: Floats, y: Ints) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    labels = y.max() + 1
    lda: Any = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(labels, 1 / labels))
    weights, biases = lda.fit(features, y).coef_.T, lda.intercept_
    if labels == 2:  # scikit-learn keeps only the difference of the two
        weights, biases = weights * [-0.5, 0.5], biases * [-0.5, 0.5]
    return {"weights": weights, "biases": biases}
