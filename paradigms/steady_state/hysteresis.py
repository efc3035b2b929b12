"""Prášil's detector: ICA cleaning, an FFT, and a switch with hysteresis."""

import warnings
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...decoding.decoder import Classifier
from ...decoding.evidence import decision
from ...decoding.montage import Source
from ...decoding.paradigm import PlannedDecoder
from ...decoding.windows import Plan
from ...protocols.messages import Decision, Features, Floats, Window

ON, OFF = 1.1, 0.9
HISTORY = 5  # windows
PEAK_Z = 3.0
ICA_ROUNDS = 20


def without_peaks(data: Floats) -> Floats:
    """Zero the samples of each independent component whose z-score marks them as a peak.

    The ICA is symmetric FastICA (Hyvarinen, 1999) from a fixed start, so a replay repeats it.
    """
    from sklearn.decomposition import FastICA

    data = data - data.mean(axis=1, keepdims=True)
    power, axes = np.linalg.eigh(data @ data.T / data.shape[1])
    kept = power > 1e-9 * power[-1]
    mixing = axes[:, kept] * np.sqrt(power[kept])
    white = (axes[:, kept] / np.sqrt(power[kept])).T @ data
    with warnings.catch_warnings(action="ignore"):  # a fixed number of rounds never "converges"
        ica = FastICA(max_iter=ICA_ROUNDS, tol=0, w_init=np.eye(len(white)))
        ica.set_params(whiten=False)
        rotation = ica.fit(white.T).components_
    components = rotation @ white  # of unit variance, so each sample is its own z-score
    return mixing @ rotation.T @ np.where(np.abs(components) > PEAK_Z, 0.0, components)


class HysteresisDecoder(PlannedDecoder):
    def __init__(
        self,
        plan: Plan,
        source: Source,
        labels: Sequence[str],
        stimuli: Sequence[Sequence[float]],
        threshold: float | None,
    ) -> None:
        """`stimuli` holds the frequencies of each label. The last label is the idle one."""
        super().__init__(plan, source, labels, labels[-1:])
        samples = round(plan.window_s * source.rate)
        hz = np.fft.rfftfreq(samples, 1 / source.rate)
        reach = max(1.0, hz[1] / 2) + 1e-9
        near = np.array([(np.abs(hz[:, None] - own) <= reach).any(axis=1) for own in stimuli])
        self._near = near / near.sum(axis=1, keepdims=True)
        self._hamming, self._threshold = np.hamming(samples), threshold or ON
        ramp = np.linspace(-1, 1, samples)
        self._ramp = ramp / np.linalg.norm(ramp)
        without_peaks(np.eye(2, 3))  # imports scikit-learn now, not on the first window

    def extract(self, window: Window) -> Floats:
        data = window.data[0]
        cleaned = without_peaks(data - np.outer(data @ self._ramp, self._ramp))
        return self._near @ np.abs(np.fft.rfft(cleaned * self._hamming)).mean(axis=0)

    def classifier(self) -> Classifier:
        return Switch(self.labels, self._threshold)


class Switch(Classifier):
    """Holds each amplitude against its mean over the last windows."""

    def __init__(self, labels: Sequence[str], threshold: float) -> None:
        self._labels, self.threshold = labels, threshold
        self._history: deque[Floats] = deque(maxlen=HISTORY)
        self._on: int | None = None

    def decide(self, features: Features) -> Decision:
        if features.values is None:
            self._history.clear()
            self._on = None
            return decision(features.window)
        ratios = np.ones(len(features.values))
        if len(self._history) == HISTORY:
            ratios = (features.values + 1e-12) / (np.mean(self._history, axis=0) + 1e-12)
        self._history.append(features.values)
        risen = ratios > self.threshold
        if risen.all() and len(ratios) > 1:  # an artefact
            self._on = None
        elif risen.any():
            self._on = int(ratios.argmax())
        elif self._on is not None and ratios[self._on] < OFF:
            self._on = None
        # Half of the score is the state of the switch, and half the rise.
        scores = np.append(ratios / ratios.sum(), 0.0) / 2
        scores[-1 if self._on is None else self._on] += 0.5
        intent = None if self._on is None else self._labels[self._on]
        evidence, idle = np.append(ratios, 0.0), self._labels[-1:]
        return decision(features.window, self._labels, scores, intent, evidence, idle)
