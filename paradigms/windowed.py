"""What motor and mental share: a classifier of single windows, its validation and its decoder."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..decoding.decoder import Classifier, Decoder
from ..decoding.estimator import Estimator
from ..decoding.evidence import THRESHOLDS, Accumulator, EvidenceClassifier, pick_threshold, softmax
from ..decoding.model import Fit, Model
from ..decoding.montage import Source
from ..decoding.paradigm import DecoderSettings, Paradigm, PlannedDecoder
from ..decoding.trials import Examples, Ints, Progress, Run, collect
from ..decoding.validation import Mask, cross_validate, validate_windows
from ..decoding.windows import Plan
from ..protocols.messages import Features, Floats, Window

S = TypeVar("S", bound=DecoderSettings)
Follower = Callable[[float, Floats], Floats]  # a window's time and logits -> probabilities

REACTION_S = 0.3  # training windows start this long after the cue
MEMORY_S = 0.6  # of the evidence
# Not even a faultless calibration earns a lower threshold: the next sitting will differ.
CAUTIOUS = [threshold for threshold in THRESHOLDS if threshold >= 0.7]
SPARE = 0.25  # the share of channels that may fail


def unfollowed(t: float, logits: Floats) -> Floats:
    """The Follower that takes each window by itself."""
    return softmax(logits)


class Windowed(Paradigm[S]):
    """A paradigm whose estimator classifies single windows."""

    @abstractmethod
    def estimator(self, settings: S, rate: float) -> Estimator:
        """An unfitted one, for `settings.method` and windows at `rate`."""

    def fit_params(self, settings: S, examples: Examples, rows: Mask) -> dict[str, Any]:
        """Further arguments of the estimator's `fit`, for these rows of the examples."""
        return {}

    def follower(self, settings: S, typical: Floats, step_s: float) -> Follower:
        """A fresh one for each stream. `typical` holds each label's mean logits, a row each."""
        return unfollowed

    def decoder(self, settings: S, source: Source, model: Model | None) -> Decoder:
        assert model
        return WindowDecoder(self, self.estimator(settings, source.rate), settings, source, model)


@dataclass(frozen=True)
class WindowFit:
    fit: Fit
    examples: Examples
    held_out: Floats  # (windows, labels): probabilities from models that had not seen them
    logits: Floats  # the same models' sharpened logits, before any follower


def train_windows(
    paradigm: Windowed[S],
    estimator: Estimator,
    settings: S,
    plan: Plan,
    runs: Sequence[Run],
    progress: Progress,
) -> WindowFit:
    step_s = max(plan.step_s or 0.0, plan.window_s / 10)  # closer windows would teach no more
    examples = collect(runs, replace(plan, step_s=step_s), estimator.describe, progress, REACTION_S)
    values, y = examples.values, examples.y

    def fitted(rows: Mask) -> Estimator:
        return estimator.fit(values[rows], y[rows], **paradigm.fit_params(settings, examples, rows))

    def fit_predict(train: Mask, test: Mask) -> Floats:
        return fitted(train).logits(values[test])

    logits = cross_validate(examples, fit_predict, progress)
    sharpness = _sharpness(logits, y)
    logits = sharpness * (logits - logits.mean(axis=1, keepdims=True))
    typical = np.array([logits[y == k].mean(axis=0) for k in range(len(examples.labels))])

    def followed(rows: Mask, times: Floats) -> Floats:
        follow = paradigm.follower(settings, typical, step_s)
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
    arrays = fitted(np.ones(len(y), dtype=bool)).to_arrays()
    progress("Fitting the model", 1.0)
    fit = Fit(
        labels=examples.labels,
        validation=validate_windows(examples, scores, figures),
        threshold=threshold,
        arrays=arrays | {"sharpness": np.array(sharpness), "typical": typical},
        notes=examples.notes,
    )
    return WindowFit(fit, examples, scores, logits)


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
        self, paradigm: Windowed[S], estimator: Estimator, settings: S, source: Source, model: Model
    ) -> None:
        super().__init__(paradigm.plan(settings, source.rate), source, model.labels, settings.idle)
        if model.arrays["typical"].shape != (len(model.labels),) * 2:
            raise ValueError("its typical scores do not fit its labels")
        self._estimator = estimator.from_arrays(model.arrays, model.labels)
        self._follower = partial(
            paradigm.follower, settings, model.arrays["typical"], settings.step
        )
        self._sharpness, self._step_s = float(model.arrays["sharpness"]), settings.step
        self._threshold = settings.threshold or model.threshold

    def extract(self, window: Window) -> Floats:
        return self._estimator.describe(window)

    def logits(self, values: Floats) -> Floats:
        """Of one window's features, scaled so that their softmax is an honest probability."""
        return self._sharpness * self._estimator.logits(values[None])[0]

    def classifier(self) -> Classifier:
        follow = self._follower()

        def predict(features: Features) -> Floats:
            assert features.values is not None
            return follow(features.window.t, self.logits(features.values))

        accumulator = Accumulator(self.labels, self.idle, self._step_s, MEMORY_S)
        return EvidenceClassifier(self.labels, predict, accumulator, self._threshold)
