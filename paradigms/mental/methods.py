"""The default method, and the running average of its probabilities."""

from dataclasses import dataclass

import numpy as np

from ...decoding.evidence import softmax
from ...decoding.model import Arrays
from ...decoding.tangent import Tangent
from ...decoding.trials import Ints
from ...protocols.messages import Floats
from ..power import OnCovariances, TangentLda, class_scatter, fit_tangent, linear_parts
from ..windowed import Follower

SPREAD = 2.0  # of each member's logits in training, so that none outvotes the others


def contact_lda() -> TangentLda:
    return TangentLda(ridge=1.0, contact=3.0)


@dataclass(eq=False)
class TangentEnsemble(OnCovariances):
    """The mean probability of three unlike linear classifiers in one tangent space.

    Each fails under another kind of drift: an LDA that ignores each channel's overall power, a
    logistic regression that can use it, and a strongly shrunk one on standardised features.
    Nothing in it is tuned to a person's data.
    """

    C: float = 1.0
    standardised_C: float = 0.01

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.linear_model import LogisticRegression

        tangent, vectors = fit_tangent(X)

        def regression(scale: Floats, C: float) -> Arrays:
            fitted = LogisticRegression(C=C, class_weight="balanced", max_iter=1000, tol=1e-3)
            parts = linear_parts(fitted.fit(vectors / scale, y))
            return parts | {"weights": parts["weights"] / scale[:, None]}

        members = (
            contact_lda().solve(tangent, *class_scatter(vectors, y)),
            regression(np.ones(vectors.shape[1]), self.C),
            regression(vectors.std(axis=0) + 1e-9, self.standardised_C),
        )
        weights = np.stack([member["weights"] for member in members])
        biases = np.stack([member["biases"] for member in members])[:, None]
        logits = vectors @ weights + biases  # (members, windows, classes)
        spread = (logits - logits.mean(axis=2, keepdims=True)).std(axis=(1, 2), keepdims=True)
        gain = SPREAD / (spread + 1e-9)
        return tangent.to_arrays() | {"weights": gain * weights, "biases": gain * biases}

    def logits(self, X: Floats) -> Floats:
        arrays = self.arrays_
        vectors = Tangent.from_arrays(arrays).vectors(X).reshape(len(X), -1)
        return np.log(softmax(vectors @ arrays["weights"] + arrays["biases"]).mean(axis=0) + 1e-9)


def smoothing(labels: int, smoothing_s: float) -> Follower:
    """A task lasts many windows, so their probabilities are averaged with a fading memory."""
    total, last = np.zeros(labels), 0.0

    def follow(t: float, logits: Floats) -> Floats:
        nonlocal total, last
        kept = np.exp((last - t) / smoothing_s) if t > last else 0.0
        total, last = kept * np.nan_to_num(total) + softmax(logits), t
        return total / total.sum()

    return follow
