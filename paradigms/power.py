"""Methods that classify band power with a linear discriminant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoding.tangent import Tangent, completed, covariances, shrunk, typical_covariances
from ..decoding.trials import Ints
from ..protocols.messages import Floats, Window
from ..runtime.errors import InputError
from .windowed import Arrays, Method, Scorer

MOST_CHANNELS = 64  # for covariances, which grow with the square
CSP_FILTERS = 6


class LogPower(Method):
    """The log variance of each band and channel, with shrinkage LDA."""

    def describe(self, window: Window) -> Floats:
        return np.vecdot(window.data, window.data).ravel() / window.data.shape[-1]

    def learn(self, values: Floats, y: Ints) -> Arrays:
        present = values > 0  # a bad channel has no power
        total = np.log(np.where(present, values, 1.0)).sum(axis=0)
        usual = np.exp(total / np.maximum(present.sum(axis=0), 1))
        return {"usual": usual, **_lda(np.log(np.where(present, values, usual)), y)}

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        usual, weights, biases = arrays["usual"], arrays["weights"], arrays["biases"]

        def score(values: Floats) -> Floats:
            if values.ndim > 1 or 0 in values.tolist():
                values = np.where(values > 0, values, usual)
            return np.log(values) @ weights + biases

        return score


class _OnCovariances(Method):
    def describe(self, window: Window) -> Floats:
        if (channels := window.data.shape[1]) > MOST_CHANNELS:
            raise InputError(
                f"decoder.channels names {channels} channels, and this method takes up to "
                f'{MOST_CHANNELS}. Name fewer, or set decoder.method = "bandpower".'
            )
        return covariances(window.data, window.bad)


class Csp(_OnCovariances):
    """Common spatial patterns of one band, with shrinkage LDA on their log variance."""

    def learn(self, values: Floats, y: Ints) -> Arrays:
        from pyriemann.spatialfilters import CSP

        usual = typical_covariances(values)
        filters = CSP(CSP_FILTERS).fit(shrunk(completed(values, usual))[:, 0], y).filters_
        arrays = {"usual": usual, "filters": np.asarray(filters)}
        return arrays | _lda(self._log_variance(arrays, values), y)

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        return lambda x: self._log_variance(arrays, x) @ arrays["weights"] + arrays["biases"]

    @staticmethod
    def _log_variance(arrays: Mapping[str, NDArray[Any]], values: Floats) -> Floats:
        matrices = shrunk(completed(values, arrays["usual"]))[..., 0, :, :]
        return np.log(np.vecdot(arrays["filters"] @ matrices, arrays["filters"]))


@dataclass(frozen=True)
class TangentLda(_OnCovariances):
    """A filter bank's covariances in the tangent space, with a strongly regularised LDA.

    The within-class scatter gains `ridge` times each band's mean variance. It also gains the
    variance `contact` along each channel's overall log power: that changes with the electrode's
    contact from one sitting to the next, which a single calibration cannot show.
    """

    ridge: float
    contact: float = 0.0

    def learn(self, values: Floats, y: Ints) -> Arrays:
        tangent = Tangent.fit(values)
        pieces = np.array_split(values, -(-len(values) // 1000))  # bounds the working memory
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

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        tangent, weights, biases = Tangent.from_arrays(arrays), arrays["weights"], arrays["biases"]
        return lambda x: tangent.vectors(x).reshape(*x.shape[:-3], -1) @ weights + biases


def _lda(features: Floats, y: Ints) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    labels = y.max() + 1
    lda: Any = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(labels, 1 / labels))
    weights, biases = lda.fit(features, y).coef_.T, lda.intercept_
    if labels == 2:  # scikit-learn keeps only the difference of the two
        weights, biases = weights * [-0.5, 0.5], biases * [-0.5, 0.5]
    return {"weights": weights, "biases": biases}
