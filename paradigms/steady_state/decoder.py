"""The steady-state decoders that accumulate the scores of whole windows, trained or not."""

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
from .detectors import DetectorBank, EndDetector

MEMORY_S = 1.0  # of the evidence
RELEASE = 0.65
UNTRAINED_THRESHOLD = 0.65
ENDED, RESUMED = -3.0, 1.5  # log likelihood ratios that a response goes on


def accumulator(labels: Sequence[str], idle: Sequence[str], step_s: float) -> Accumulator:
    return Accumulator(labels, idle, step_s, MEMORY_S, RELEASE)


class UntrainedSteadyDecoder(PlannedDecoder):
    """A detector for starts, and another for stops. The last label is the idle one."""

    def __init__(
        self,
        plan: Plan,
        source: Source,
        labels: Sequence[str],
        bank: DetectorBank,
        threshold: float | None,
        smooth_s: float,
    ) -> None:
        super().__init__(plan, source, labels, labels[-1:])
        self._bank, self._threshold = bank, threshold or UNTRAINED_THRESHOLD
        self._ends = [(EndDetector(m, bank.spec), list(m.rows)) for m in bank.modalities]
        self._smooth_s = smooth_s

    def extract(self, window: Window) -> Floats:
        """Each label's probability, then each target's log likelihood ratio of going on."""
        lasting = np.sum([end(window.data[0, rows]) for end, rows in self._ends], axis=0)
        return np.append(self._bank.probabilities(window.data), lasting)

    def classifier(self) -> Classifier:
        return StoppingClassifier(self, self._threshold, self._smooth_s)

    def classifier_of(self, release: str) -> Classifier:
        kind = _LingeringClassifier if release.startswith("0.1.") else StoppingClassifier
        return kind(self, self._threshold, self._smooth_s)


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
        probabilities, rest = values[: len(self._labels)], values[len(self._labels) :]
        kept = math.exp(-abs(window.t - self._t) / self._smooth_s) if self._smooth_s else 0.0
        self._scores, self._t = kept * self._scores + (1 - kept) * probabilities, window.t
        intent = self._add(window.t, probabilities, rest)
        evidence, idle = self._accumulator.evidence, self._accumulator.idle
        return decision(window, self._labels, self._scores, intent, evidence, idle)

    def _add(self, t: float, probabilities: Floats, trust: Floats) -> str | None:
        return self._accumulator.add(t, probabilities * trust[0], self.threshold)


class _LingeringClassifier(SteadyClassifier):
    """That of release 0.1, whose intents last until their evidence has faded."""

    def _add(self, t: float, probabilities: Floats, trust: Floats) -> str | None:
        return self._accumulator.add(t, probabilities, self.threshold)


class StoppingClassifier(SteadyClassifier):
    """Ends an intent as soon as its response has, though the window still holds most of it."""

    _ended: str | None = None

    def _add(self, t: float, probabilities: Floats, trust: Floats) -> str | None:
        intent = self._accumulator.add(t, probabilities, self.threshold)
        lasting = trust[self._labels.index(intent)] if intent else 0.0
        ended = lasting < (RESUMED if intent == self._ended else ENDED)
        self._ended = intent if ended else None
        return None if ended else intent
