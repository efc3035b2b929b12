"""The estimators that classify one window at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...decoding.dtw import DtwClassifier
from ...decoding.estimator import Discriminant, Estimator
from ...decoding.model import Arrays
from ...decoding.network import DenseNetwork
from ...decoding.tangent import Tangent, completed, typical_covariances
from ...decoding.trials import Ints, fold_numbers
from ...protocols.messages import Floats, Window
from .detectors import DetectorBank
from .spectrum import LineSpectrum, SpectralLine, WindowSpec, loaded


def _logistic(X: Floats, y: Ints, C: float) -> Floats:
    """The weights of a logistic regression, (features + 1, labels). Labels weigh alike."""
    from sklearn.linear_model import LogisticRegression

    centre = X.mean(axis=0)
    fitted = LogisticRegression(C=C, class_weight="balanced", max_iter=1000, tol=1e-3)
    fitted.fit(X - centre, y)
    weights = np.vstack([fitted.coef_.T, fitted.intercept_ - fitted.coef_ @ centre])
    return np.hstack([-weights, weights]) / 2 if weights.shape[1] == 1 else weights


def _logits(features: Floats, weights: Floats) -> Floats:
    return features @ weights[:-1] + weights[-1]


@dataclass(eq=False)
class DetectorRegression(Discriminant):
    """A logistic regression on an untrained detector's figures, such as per-band correlations."""

    bank: DetectorBank
    C: float = 0.03

    def describe(self, window: Window) -> Floats:
        return np.concatenate([figures.ravel() for figures in self.bank.figures(window.data)])

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        scale = X.std(axis=0) + 1e-6
        return {"weights": _logistic(X / scale, y, self.C) / np.append(scale, 1.0)[:, None]}

    def logits(self, X: Floats) -> Floats:
        return _logits(X, self.arrays_["weights"])


@dataclass(frozen=True)
class _Seen:
    """Windows as `MatchedFilters` sees them before it knows a label."""

    precision: Floats  # (windows, lines, channels, channels): the inverse of the background
    lines: Any  # (windows, lines, channels, 2), complex: of the whole window and its last half
    level: Floats  # (windows, lines): the background's power, against the calibration's
    vectors: Floats  # (windows, features): the background in the tangent space


@dataclass(eq=False)
class MatchedFilters(Discriminant):
    """Matched filters for the person's own response, plus the state of the background.

    Each line's spatial pattern, phase lags between channels included, is learnt as a covariance
    of low rank. A window is searched for it under its own background, so the filters follow
    the noise. One logistic regression reads the filters' outputs and another the background's
    tangent vectors, which show attention; their logits add up.
    """

    lines: Sequence[SpectralLine]
    spec: WindowSpec
    targets: Sequence[int]  # the target that each class attends to; -1 for none or unknown
    filters: bool = True  # without, the lines join the covariances, and the tangent space is all
    weight: float = 1.0  # of one window: a finer step gives more of them, but no more knowledge

    RANK = 3
    DIMENSIONS = 8  # of the tangent space: the strongest components of the background
    BATCH = 256  # windows, which bounds the working memory

    @cached_property
    def _spectrum(self) -> LineSpectrum:
        return LineSpectrum(self.lines, self.spec, (1.0, 0.5))

    def describe(self, window: Window) -> Floats:
        lines, noise = self._spectrum(window.data[0])
        if not self.filters:
            noise = (noise + lines[..., :2] @ lines[..., :2].mT) / 2
        return np.concatenate([lines, noise], axis=2, dtype=np.float32)

    def reference(self, X: Floats) -> Arrays:
        """The typical background. It reads no label, so all folds may share it."""
        noise = X[:: -(-len(X) // 500), ..., 4:].astype(float)
        power = np.trace(noise, axis1=2, axis2=3)
        loud = np.maximum(1.0, power / (2 * np.median(power, axis=0) + 1e-12))
        reference = loaded(typical_covariances(noise / loud[..., None, None]), 0.003)
        power, axes = np.linalg.eigh(reference)
        whitening = axes.mT / np.sqrt(power)[..., None]
        arrays = Tangent(reference, whitening[:, -self.DIMENSIONS :]).to_arrays()
        return arrays | {"whitening": whitening, "precision": np.linalg.inv(reference)}

    def _fit(
        self, X: Floats, y: Ints, groups: Ints | None = None, reference: Arrays | None = None
    ) -> Arrays:
        """`groups` holds each window's trial."""
        arrays = reference or self.reference(X)
        batches = [vars(_see(arrays, X[i : i + self.BATCH])) for i in range(0, len(X), self.BATCH)]
        seen = _Seen(**{k: np.concatenate([b.pop(k) for b in batches]) for k in list(batches[0])})
        arrays = {**arrays, "background": _logistic(seen.vectors, y, 0.03 * self.weight)}
        if not self.filters:
            return arrays
        # The regression must see what filters give on trials that they were not fitted to.
        rows, targets = np.arange(len(y)), np.array(self.targets)[y]
        trials = rows if groups is None else groups
        _, first, position = np.unique(trials, return_index=True, return_inverse=True)
        folds = fold_numbers(y[first])[position]
        outputs = np.zeros((len(y), 2 * len(self.lines)))
        for fold in np.unique(folds):
            others = rows[folds != fold] if folds.any() else rows  # one trial a label is one fold
            patterns = self._patterns(arrays, seen, targets, others)
            outputs[folds == fold] = _outputs(seen, patterns, rows[folds == fold])
        patterns = self._patterns(arrays, seen, targets, rows)
        return arrays | {
            "patterns": np.stack([patterns.real, patterns.imag]),
            "weights": _logistic(outputs, y, 0.1 * self.weight),
        }

    def logits(self, X: Floats) -> Floats:
        arrays, seen = self.arrays_, _see(self.arrays_, X)
        background = _logits(seen.vectors, arrays["background"])
        if not self.filters:
            return background
        outputs = _outputs(seen, arrays["patterns"][0] + 1j * arrays["patterns"][1], slice(None))
        return _logits(outputs, arrays["weights"]) + 0.4 * background

    def _patterns(self, arrays: Arrays, seen: _Seen, targets: Ints, rows: Ints) -> Any:
        """(lines, channels, rank), complex: the response's covariance is this times its adjoint."""
        patterns = []
        for line, whitening in enumerate(arrays["whitening"]):
            own = rows[targets[rows] == self.lines[line].target]
            own = own if own.size else rows  # no label names it, so look for it everywhere
            white = seen.lines[own, line, :, 0] @ whitening.T / np.sqrt(seen.level[own, line, None])
            power, axes = np.linalg.eigh(white.T @ white.conj() / len(own))
            excess = np.sqrt(np.maximum(power[-self.RANK :] - 1, 0.05))
            patterns.append(np.linalg.solve(whitening, axes[:, -self.RANK :] * excess))
        return np.array(patterns)


def _see(arrays: Mapping[str, Any], values: Floats) -> _Seen:
    tangent, values = Tangent.from_arrays(arrays), values.astype(float)
    typical, size = tangent.reference, values.shape[2]
    missing = np.diagonal(values[..., 4:], axis1=2, axis2=3) == 0
    noise = completed(values[..., 4:], typical)
    steadied = loaded(noise, 0.003)
    level = (steadied * arrays["precision"]).sum(axis=(2, 3)) / size
    blend = loaded(noise + level[..., None, None] * typical, 0.01) / 2
    if missing.any():  # endless noise on a faulty channel takes it out of every filter
        blend *= 1 + 1e6 * missing[..., None] * np.eye(size)
    vectors = tangent.vectors(steadied).reshape(len(values), -1)
    lines = values[..., 0:4:2] - 1j * values[..., 1:4:2]
    return _Seen(np.linalg.inv(blend).astype(np.float32), lines, level, vectors.astype(np.float32))


def _outputs(seen: _Seen, patterns: Any, rows: Ints | slice) -> Floats:
    """The log of each matched filter's power over that expected of background."""
    parts = seen.precision[rows] @ np.ascontiguousarray(patterns).view(np.float64)
    filters = parts.view(np.complex128).conj().mT
    gram, found = filters @ patterns, filters @ seen.lines[rows]
    posterior = np.linalg.inv(gram + np.eye(gram.shape[-1]))
    power = (found.conj() * (posterior @ found)).real.sum(axis=2)
    expected = (posterior * gram.mT).real.sum(axis=(2, 3))
    return np.log1p(power / (expected[..., None] + 1e-12)).reshape(len(power), -1)


@dataclass(eq=False)
class _Waveform(Estimator):
    """An estimator of the filtered window itself, as in Polák's thesis."""

    stride: int = 1  # keeps one sample in this many

    def describe(self, window: Window) -> Floats:
        return window.data[0, :, :: self.stride].astype(np.float32)


@dataclass(eq=False)
class WaveformNetwork(_Waveform, DenseNetwork):
    """A dense network on the waveform."""


@dataclass(eq=False)
class WaveformDtw(_Waveform, DtwClassifier):
    """Nearest neighbours of the waveform, under dynamic time warping."""
