"""Intents for therapy: a rise of the movement score, in standard deviations of the score at rest.

A threshold on probabilities lets a weak signal start the robot by noise, and a count of false
starts needs more rest than a calibration has. The spread at rest is known far better.
"""

import math
from collections.abc import Callable

import numpy as np

from ...decoding.decoder import Classifier
from ...decoding.estimator import Estimator
from ...decoding.evidence import decision
from ...decoding.model import Arrays, Model
from ...decoding.montage import Source
from ...protocols.messages import Decision, Features, Floats
from ..windowed import MEMORY_S, Follower, WindowDecoder, Windowed, WindowFit
from .methods import Reference
from .settings import MotorSettings

KEY = "effort_at_rest"  # in Model.arrays
REFERENCE_SHARE = 0.3
GUARD_S = 30.0
RELEASE = 0.4  # standard deviations under the threshold, where an intent ends


def at_rest(trained: WindowFit, rest: int) -> Arrays:
    """For each label's held-out logit over rest's: its mean at rest, its spread, and the mean of
    a calibration in which the labels take turns."""
    examples, scores = trained.examples, trained.logits - trained.logits[:, [rest]]
    means = np.array([scores[examples.y == k].mean(axis=0) for k in range(scores.shape[1])])
    groups = examples.run * len(means) + examples.y
    if len(np.unique(examples.run)) > len(examples.trials) / 4:  # each run is an epoch
        groups = examples.y
    variances = [(scores[groups == g].var(axis=0), np.sum(groups == g)) for g in np.unique(groups)]
    spread = np.sqrt(sum(variance * count for variance, count in variances) / len(scores))
    return {KEY: np.array([means[rest], np.maximum(spread, 1e-6), means.mean(axis=0)])}


class EffortDecoder(WindowDecoder):
    """Its scores are the usual ones. Its evidence reaches the model's threshold at `effort`."""

    def __init__(
        self,
        paradigm: Windowed[MotorSettings],
        estimator: Estimator,
        settings: MotorSettings,
        source: Source,
        model: Model,
    ) -> None:
        super().__init__(paradigm, estimator, settings, source, model)
        self._settings, self._model = settings, model

    def classifier(self) -> Classifier:
        return _Effort(self.logits, self._follower(), self._settings, self._model)


class _Effort(Classifier):
    def __init__(
        self,
        logits: Callable[[Floats], Floats],
        follow: Follower,
        settings: MotorSettings,
        model: Model,
    ) -> None:
        assert settings.effort
        self._labels, self._idle = model.labels, settings.idle
        self._logits, self._follow = logits, follow
        self._active = np.array([label not in settings.idle for label in model.labels])
        self._rest = int(np.argmin(self._active))
        self._level, self._spread, usual = model.arrays[KEY]
        self._usual = (usual - self._level) / self._spread
        self._step_s, self._slow = settings.step, np.zeros(len(model.labels))
        self._offset = _logit(model.threshold) - 2 * settings.effort
        self.threshold = settings.threshold or model.threshold
        self._clear()

    def _clear(self) -> None:
        self._reference, self._effort = Reference(), np.zeros(len(self._labels))
        self._held: int | None = None

    def decide(self, features: Features) -> Decision:
        window = features.window
        logits = None if features.values is None else self._logits(features.values)
        if logits is None or not np.isfinite(logits).all():
            self._clear()
            return decision(window)
        now = (logits - logits[self._rest] - self._level) / self._spread
        # A score that stays high is a shift of the signal, not effort. One that stays low is not
        # corrected, as that would move the robot more easily.
        self._slow += (now - self._slow) * min(self._step_s / GUARD_S, 1.0)
        now = now - np.maximum(self._slow - 1.5 * np.maximum(self._usual, 0), 0)
        rise = now - REFERENCE_SHARE * self._reference.before(window.t, now)
        self._effort += (rise - self._effort) * -math.expm1(-self._step_s / MEMORY_S)
        odds = np.where(self._active, 2 * self._effort + self._offset, -np.inf)
        best = int(odds.argmax())
        needed = _logit(self.threshold) - 2 * RELEASE * (best == self._held)
        self._held = best if odds[best] >= needed else None
        intent = None if self._held is None else self._labels[best]
        scores, evidence = self._follow(window.t, logits), 0.5 + 0.5 * np.tanh(odds / 2)
        return decision(window, self._labels, scores, intent, evidence, self._idle)


def _logit(share: float) -> float:
    return math.log(share / (1 - share)) if share < 1 else math.inf
