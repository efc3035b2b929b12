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


class OnCovariances(Discriminant):
    """An estimator whose examples are (bands, channels, channels) covariance matrices."""

    def describe(self, window: Window) -> Floats:
        if (channels := window.data.shape[1]) > MOST_CHANNELS:
            raise InputError(
                f"decoder.channels names {channels} channels, and this method takes up to "
                f'{MOST_CHANNELS}. Name fewer, or set decoder.method = "bandpower".'
            )
        return covariances(window.data, window.bad)


class Csp(OnCovariances):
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
class TangentLda(OnCovariances):
    """A filter bank's covariances in the tangent space, with a strongly regularised LDA.

    The within-class scatter gains `ridge` times each band's mean variance. It also gains the
    variance `contact` along each channel's overall log power: that changes with the electrode's
    contact from one sitting to the next, which a single calibration cannot show.
    """

    ridge: float
    contact: float = 0.0

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        tangent, vectors = fit_tangent(X)
        means, scatter = class_scatter(vectors, y)
        return tangent.to_arrays() | self.solve(tangent, means, scatter)

    def solve(self, tangent: Tangent, means: Floats, scatter: Floats) -> Arrays:
        """The weights and biases, from the (classes, features) means and their pooled scatter."""
        variances = np.diag(scatter).reshape(len(tangent.whitening), -1)
        variances = variances.mean(axis=1).repeat(variances.shape[1])
        gains = tangent.gains()
        added = np.diag(self.ridge * variances + 1e-9) + self.contact * gains.T @ gains
        weights = np.linalg.solve(scatter + added, means.T)
        return {"weights": weights, "biases": -0.5 * np.vecdot(means, weights.T)}

    def logits(self, X: Floats) -> Floats:
        vectors = Tangent.from_arrays(self.arrays_).vectors(X).reshape(len(X), -1)
        return vectors @ self.arrays_["weights"] + self.arrays_["biases"]


def fit_tangent(X: Floats) -> tuple[Tangent, Floats]:
    """The tangent space of (windows, bands, channels, channels), and the windows' vectors in it."""
    tangent = Tangent.fit(X)
    pieces = np.array_split(X, -(-len(X) // 1000))  # bounds the working memory
    return tangent, np.concatenate([tangent.vectors(p) for p in pieces]).reshape(len(X), -1)


def class_scatter(vectors: Floats, y: Ints) -> tuple[Floats, Floats]:
    """Each class's mean, and the scatter about them, in which classes weigh alike."""
    counts = np.bincount(y)
    means = np.array([vectors[y == k].mean(axis=0) for k in range(len(counts))])
    spread = (vectors - means[y]) / np.sqrt(len(counts) * counts[y])[:, None]
    return means, spread.T @ spread


def linear_parts(fitted: Any) -> Arrays:
    """The (features, classes) weights and the biases of a scikit-learn linear classifier."""
    weights, biases = fitted.coef_.T, fitted.intercept_
    if weights.shape[1] == 1:  # of two classes, scikit-learn keeps only the difference
        weights, biases = weights * [-0.5, 0.5], biases * [-0.5, 0.5]
    return {"weights": weights, "biases": biases}


def _lda(features: Floats, y: Ints) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    labels = y.max() + 1
    lda: Any = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(labels, 1 / labels))
    return linear_parts(lda.fit(features, y))
