"""A steady-state decoder, trained or not."""

import math
from collections.abc import Sequence

import numpy as np

from ...decoding.decoder import Classifier
from ...decoding.estimator import Estimator
from ...decoding.evidence import Accumulator, decision
from ...decoding.montage import Source
from ...decoding.paradigm import PlannedDecoder
from ...decoding.windows import Plan
from ...protocols.messages import Decision, Features, Floats, Window
from .detectors import DetectorBank

MEMORY_S = 1.0  # of the evidence
RELEASE = 0.65
UNTRAINED_THRESHOLD = 0.65


def accumulator(labels: Sequence[str], idle: Sequence[str], step_s: float) -> Accumulator:
    return Accumulator(labels, idle, step_s, MEMORY_S, RELEASE)


class UntrainedSteadyDecoder(PlannedDecoder):
    def __init__(
        self,
        plan: Plan,
        source: Source,
        labels: Sequence[str],
        bank: DetectorBank,
        threshold: float | None,
    ) -> None:
        """The last label is the idle one."""
        super().__init__(plan, source, labels, labels[-1:])
        self._bank, self._threshold = bank, threshold or UNTRAINED_THRESHOLD

    def extract(self, window: Window) -> Floats:
        return np.append(self._bank.probabilities(window.data), 1.0)

    def classifier(self) -> Classifier:
        return SteadyClassifier(self, self._threshold, 0.15)


class TrainedSteadyDecoder(PlannedDecoder):
    """A model that never saw rest always names a target, so `guard` says whether there is one."""

    def __init__(
        self,
        plan: Plan,
        source: Source,
        labels: Sequence[str],
        idle: Sequence[str],
        estimator: Estimator,
        guard: DetectorBank | None,
        threshold: float,
    ) -> None:
        super().__init__(plan, source, labels, idle)
        self._estimator, self._guard, self._threshold = estimator, guard, threshold

    def extract(self, window: Window) -> Floats:
        present = 1 - self._guard.probabilities(window.data)[-1] if self._guard else 1.0
        example = self._estimator.describe(window)
        return np.append(self._estimator.predict_proba(example[None])[0], present)

    def classifier(self) -> Classifier:
        return SteadyClassifier(self, self._threshold, 0.3)


class SteadyClassifier(Classifier):
    """Features are the labels' probabilities, then how far to trust them.

    Scores are those probabilities, smoothed over `smooth_s`. Intents follow slower evidence.
    """

    def __init__(self, decoder: PlannedDecoder, threshold: float, smooth_s: float) -> None:
        self._labels, self.threshold, self._smooth_s = decoder.labels, threshold, smooth_s
        self._accumulator = accumulator(decoder.labels, decoder.idle, decoder.step_s or MEMORY_S)
        self._scores, self._t = np.zeros(len(self._labels)), -math.inf

    def decide(self, features: Features) -> Decision:
        window, values = features.window, features.values
        if values is None or not math.isfinite(values.sum()):
            self._accumulator.clear()
            self._t = -math.inf
            return decision(window)
        kept = math.exp(-abs(window.t - self._t) / self._smooth_s)
        self._scores, self._t = kept * self._scores + (1 - kept) * values[:-1], window.t
        intent = self._accumulator.add(window.t, values[:-1] * values[-1], self.threshold)
        evidence, idle = self._accumulator.evidence, self._accumulator.idle
        return decision(window, self._labels, self._scores, intent, evidence, idle)
