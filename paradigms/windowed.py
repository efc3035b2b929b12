"""What motor and mental share: a classifier of single windows, its validation and its decoder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoding.decoder import Classifier
from ..decoding.evidence import THRESHOLDS, Accumulator, EvidenceClassifier, pick_threshold, softmax
from ..decoding.model import Fit, Model
from ..decoding.montage import Source
from ..decoding.paradigm import DecoderSettings, PlannedDecoder
from ..decoding.trials import Examples, Ints, Progress, Run, collect
from ..decoding.validation import Mask, cross_validate, validate_windows
from ..decoding.windows import Plan
from ..protocols.messages import Features, Floats, Window

Arrays = dict[str, NDArray[Any]]
Scorer = Callable[[Floats], Floats]  # features -> logits, of one window or of a stack
Follower = Callable[[float, Floats], Floats]  # a window's time and logits -> probabilities

REACTION_S = 0.3  # training windows start this long after the cue
MEMORY_S = 0.6  # of the evidence
# Not even a faultless calibration earns a lower threshold: the next sitting will differ.
CAUTIOUS = [threshold for threshold in THRESHOLDS if threshold >= 0.7]
SPARE = 0.25  # the share of channels that may fail


class Method(ABC):
    """Features of a window, and how to learn logits from them."""

    @abstractmethod
    def describe(self, window: Window) -> Floats: ...

    @abstractmethod
    def learn(self, values: Floats, y: Ints) -> Arrays: ...

    @abstractmethod
    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer: ...

    def follower(self, typical: Floats, step_s: float) -> Follower:
        """A fresh one for each stream. `typical` holds each label's mean logits, a row each."""
        return lambda t, logits: softmax(logits)


@dataclass(frozen=True)
class Trained:
    fit: Fit
    examples: Examples
    held_out: Floats  # (windows, labels): probabilities from models that had not seen them


def train_windows(
    method: Method, settings: DecoderSettings, plan: Plan, runs: Sequence[Run], progress: Progress
) -> Trained:
    step_s = max(plan.step_s or 0.0, plan.window_s / 10)  # closer windows would teach no more
    examples = collect(runs, replace(plan, step_s=step_s), method.describe, progress, REACTION_S)
    values, y = examples.values, examples.y

    def fit_predict(train: Mask, test: Mask) -> Floats:
        return method.scorer(method.learn(values[train], y[train]))(values[test])

    logits = cross_validate(examples, fit_predict, progress)
    sharpness = _sharpness(logits, y)
    logits = sharpness * (logits - logits.mean(axis=1, keepdims=True))
    typical = np.array([logits[y == k].mean(axis=0) for k in range(len(examples.labels))])

    def followed(rows: Mask, times: Floats) -> Floats:
        follow = method.follower(typical, step_s)
        return np.array([follow(t, row) for t, row in zip(times, logits[rows], strict=True)])

    in_runs = [examples.run == run for run in np.unique(examples.run)]
    scores = np.concatenate([followed(rows, examples.t[rows]) for rows in in_runs])

    # The threshold must hold through a long rest, which a follower treats unlike short ones.
    at_rest = scores.copy()
    resting = np.isin(np.array(examples.labels)[y], settings.idle)
    if resting.any():
        at_rest[resting] = followed(resting, step_s * np.arange(resting.sum(), dtype=float))
    accumulator = Accumulator(examples.labels, settings.idle, step_s, MEMORY_S)
    threshold, false = pick_threshold(
        examples, at_rest, accumulator, settings.idle, step_s, settings.false_per_minute, CAUTIOUS
    )
    figures = {"false commands per minute of rest": false} if resting.any() else {}

    progress("Fitting the model", 0.0)
    arrays = method.learn(values, y) | {"sharpness": np.array(sharpness), "typical": typical}
    progress("Fitting the model", 1.0)
    fit = Fit(
        labels=examples.labels,
        validation=validate_windows(examples, scores, figures),
        threshold=threshold,
        arrays=arrays,
        notes=examples.notes,
    )
    return Trained(fit, examples, scores)


def _sharpness(logits: Floats, y: Ints) -> float:
    """The factor that turns held-out logits into honest probabilities (temperature scaling)."""
    labels = logits.shape[1]
    targets = 0.99 * np.eye(labels)[y] + 0.01 / labels  # or separable classes ask for infinity
    weights = 1 / np.bincount(y)[y]
    factors = np.geomspace(0.05, 20, 60) / (logits.std(axis=1).mean() or 1.0)
    losses = [-weights @ (targets * np.log(softmax(f * logits) + 1e-6)).sum(1) for f in factors]
    return float(factors[np.argmin(losses)])


class WindowDecoder(PlannedDecoder):
    def __init__(
        self, method: Method, settings: DecoderSettings, plan: Plan, source: Source, model: Model
    ) -> None:
        super().__init__(plan, source, model.labels, settings.idle)
        self._method, self._arrays, self._step_s = method, model.arrays, settings.step
        self._threshold = settings.threshold or model.threshold

    def extract(self, window: Window) -> Floats:
        return self._method.describe(window)

    def classifier(self) -> Classifier:
        score, sharpness = self._method.scorer(self._arrays), float(self._arrays["sharpness"])
        follow = self._method.follower(self._arrays["typical"], self._step_s)

        def predict(features: Features) -> Floats:
            assert features.values is not None
            return follow(features.window.t, sharpness * score(features.values))

        accumulator = Accumulator(self.labels, self.idle, self._step_s, MEMORY_S)
        return EvidenceClassifier(self.labels, predict, accumulator, self._threshold)
