"""The methods that learn from a calibration."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...decoding.dtw import DtwNeighbours
from ...decoding.evidence import softmax
from ...decoding.network import Design, Network, train_network
from ...decoding.tangent import Tangent, completed, typical_covariances
from ...decoding.trials import Examples, Ints, fold_numbers
from ...decoding.validation import Mask
from ...protocols.messages import Floats, Window
from .detectors import Panel
from .spectrum import Frame, LineSpectrum, Modality, loaded

Arrays = dict[str, Any]
Scorer = Callable[[Floats], Floats]  # the descriptions of some windows -> their probabilities


@dataclass(frozen=True)
class TrainingSet:
    examples: Examples
    targets: Ints  # the target that each window's person attended to; -1 for none or unknown
    weight: float  # of one window: a finer step gives more of them, but no more knowledge


class Learner(ABC):
    @abstractmethod
    def describe(self, window: Window) -> Floats: ...

    @abstractmethod
    def learn(self, training: TrainingSet, rows: Mask) -> Arrays:
        """From these windows of the lesson."""

    @abstractmethod
    def scorer(self, arrays: Mapping[str, Any]) -> Scorer: ...

    def held_out(self, training: TrainingSet, train: Mask, test: Mask) -> Floats:
        return self.scorer(self.learn(training, train))(training.examples.values[test])


def _logistic(features: Floats, training: TrainingSet, rows: Mask, freedom: float) -> Floats:
    """The weights of a logistic regression, (features + 1, labels). Labels weigh alike."""
    from sklearn.linear_model import LogisticRegression

    centre = features.mean(axis=0)
    fitted = LogisticRegression(
        C=freedom * training.weight, class_weight="balanced", max_iter=1000, tol=1e-3
    )
    fitted.fit(features - centre, training.examples.y[rows])
    weights = np.vstack([fitted.coef_.T, fitted.intercept_ - fitted.coef_ @ centre])
    return np.hstack([-weights, weights]) / 2 if weights.shape[1] == 1 else weights


def _logits(features: Floats, weights: Floats) -> Floats:
    return features @ weights[:-1] + weights[-1]


class Regression(Learner):
    """A logistic regression on an untrained detector's figures, such as per-band correlations."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    def describe(self, window: Window) -> Floats:
        return np.concatenate([figures.ravel() for figures in self._panel.figures(window.data)])

    def learn(self, training: TrainingSet, rows: Mask) -> Arrays:
        values = training.examples.values[rows]
        scale = values.std(axis=0) + 1e-6
        weights = _logistic(values / scale, training, rows, 0.03)
        return {"weights": weights / np.append(scale, 1.0)[:, None]}

    def scorer(self, arrays: Mapping[str, Any]) -> Scorer:
        return lambda values: softmax(_logits(values, arrays["weights"]))


@dataclass(frozen=True)
class _Seen:
    """Windows as `Matched` sees them before it knows a label."""

    precision: Floats  # (windows, lines, channels, channels): the inverse of the background
    lines: Any  # (windows, lines, channels, 2), complex: of the whole window and its last half
    level: Floats  # (windows, lines): the background's power, against the calibration's
    vectors: Floats  # (windows, features): the background in the tangent space


class Matched(Learner):
    """Matched filters for the person's own response, plus the state of the background.

    Each line's spatial pattern, phase lags between channels included, is learnt as a covariance
    of low rank. A window is searched for it under its own background, so the filters follow
    the noise. One logistic regression reads the filters' outputs and another the background's
    tangent vectors, which show attention; their logits add up.
    """

    RANK = 3
    DIMENSIONS = 8  # of the tangent space: the strongest components of the background
    BATCH = 256  # windows, which bounds the working memory

    def __init__(self, modalities: Sequence[Modality], frame: Frame, filters: bool = True) -> None:
        """Without `filters`, the lines join the covariances, and the tangent space is all."""
        lines = [line for modality in modalities for line in frame.lines(modality)]
        self._targets = [line.target for line in lines]
        self._spectrum, self._filters = LineSpectrum(lines, frame, (1.0, 0.5)), filters
        self._prepared: tuple[Arrays, _Seen] | None = None

    def describe(self, window: Window) -> Floats:
        lines, noise = self._spectrum(window.data[0])
        if not self._filters:
            noise = (noise + lines[..., :2] @ lines[..., :2].mT) / 2
        return np.concatenate([lines, noise], axis=2, dtype=np.float32)

    def learn(self, training: TrainingSet, rows: Mask) -> Arrays:
        arrays, seen = self._prepare(training)
        arrays = {**arrays, "background": _logistic(seen.vectors[rows], training, rows, 0.03)}
        if not self._filters:
            return arrays
        # The regression must see what filters give on trials that they were not fitted to.
        examples, (numbers,) = training.examples, np.nonzero(rows)
        _, first, position = np.unique(examples.trial[rows], return_index=True, return_inverse=True)
        folds = fold_numbers(examples.y[rows][first])[position]
        outputs = np.zeros((len(numbers), 2 * len(self._targets)))
        for fold in np.unique(folds):
            patterns = self._patterns(arrays, seen, training.targets, numbers[folds != fold])
            outputs[folds == fold] = _outputs(seen, patterns, numbers[folds == fold])
        patterns = self._patterns(arrays, seen, training.targets, numbers)
        return arrays | {
            "patterns": np.stack([patterns.real, patterns.imag]),
            "weights": _logistic(outputs, training, rows, 0.1),
        }

    def held_out(self, training: TrainingSet, train: Mask, test: Mask) -> Floats:
        return self._score(self.learn(training, train), self._prepare(training)[1], test)

    def scorer(self, arrays: Mapping[str, Any]) -> Scorer:
        return lambda values: self._score(arrays, _see(arrays, values), slice(None))

    def _score(self, arrays: Mapping[str, Any], seen: _Seen, rows: Mask | slice) -> Floats:
        background = _logits(seen.vectors[rows], arrays["background"])
        if not self._filters:
            return softmax(background)
        outputs = _outputs(seen, arrays["patterns"][0] + 1j * arrays["patterns"][1], rows)
        return softmax(_logits(outputs, arrays["weights"]) + 0.4 * background)

    def _prepare(self, training: TrainingSet) -> tuple[Arrays, _Seen]:
        """The part that reads no label, done once for all folds."""
        if self._prepared is None:
            values = training.examples.values
            noise = values[:: -(-len(values) // 500), ..., 4:].astype(float)
            power = np.trace(noise, axis1=2, axis2=3)
            loud = np.maximum(1.0, power / (2 * np.median(power, axis=0) + 1e-12))
            reference = loaded(typical_covariances(noise / loud[..., None, None]), 0.003)
            power, axes = np.linalg.eigh(reference)
            whitening = axes.mT / np.sqrt(power)[..., None]
            arrays = Tangent(reference, whitening[:, -self.DIMENSIONS :]).to_arrays()
            arrays |= {"whitening": whitening, "precision": np.linalg.inv(reference)}
            starts = range(0, len(values), self.BATCH)
            batches = [vars(_see(arrays, values[i : i + self.BATCH])) for i in starts]
            joined = {
                key: np.concatenate([b.pop(key) for b in batches]) for key in list(batches[0])
            }
            self._prepared = arrays, _Seen(**joined)
        return self._prepared

    def _patterns(self, arrays: Arrays, seen: _Seen, targets: Ints, rows: Ints) -> Any:
        """(lines, channels, rank), complex: the response's covariance is this times its adjoint."""
        patterns = []
        for line, whitening in enumerate(arrays["whitening"]):
            own = rows[targets[rows] == self._targets[line]]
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


def _outputs(seen: _Seen, patterns: Any, rows: Mask | Ints | slice) -> Floats:
    """The log of each matched filter's power over that expected of background."""
    parts = seen.precision[rows] @ np.ascontiguousarray(patterns).view(np.float64)
    filters = parts.view(np.complex128).conj().mT
    gram, found = filters @ patterns, filters @ seen.lines[rows]
    posterior = np.linalg.inv(gram + np.eye(gram.shape[-1]))
    power = (found.conj() * (posterior @ found)).real.sum(axis=2)
    expected = (posterior * gram.mT).real.sum(axis=(2, 3))
    return np.log1p(power / (expected[..., None] + 1e-12)).reshape(len(power), -1)


class _Waveform(Learner):
    """The mobile-robot thesis classifies the filtered window itself."""

    def __init__(self, frame: Frame) -> None:
        self._stride = max(1, int(frame.rate / (2.5 * (frame.band[1] or frame.rate))))

    def describe(self, window: Window) -> Floats:
        return window.data[0, :, :: self._stride].astype(np.float32)


class Dense(_Waveform):
    def learn(self, training: TrainingSet, rows: Mask) -> Arrays:
        values, y = training.examples.values[rows], training.examples.y[rows]
        design = Design((250, 125), "tanh", epochs=50)
        return train_network(design, values.reshape(len(y), -1), y).to_arrays()

    def scorer(self, arrays: Mapping[str, Any]) -> Scorer:
        network = Network.from_arrays(arrays)
        return lambda values: network.probabilities(values.reshape(len(values), -1))


class Dtw(_Waveform):
    def learn(self, training: TrainingSet, rows: Mask) -> Arrays:
        values, y = training.examples.values[rows], training.examples.y[rows]
        return DtwNeighbours.fit(values, y, k=5, warp=0.04).to_arrays()

    def scorer(self, arrays: Mapping[str, Any]) -> Scorer:
        neighbours = DtwNeighbours.from_arrays(arrays)
        return lambda values: np.array([neighbours.predict_proba(one) for one in values])
