"""The decoder that starts and stops quickly: a hidden Markov model of the response.

Its states are rest, and each target at each amplitude and phase. Once it has the phase, it knows
what the next block should hold, so a few blocks without it end the command.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...decoding.decoder import Classifier
from ...decoding.estimator import Estimator
from ...decoding.evidence import decision, softmax
from ...decoding.montage import Source
from ...decoding.paradigm import PlannedDecoder
from ...decoding.windows import Plan
from ...protocols.messages import Decision, Features, Floats, Window
from .templates import PHASES, STRONG, WEAKEST, Complex, ResponseTemplates

AMPLITUDES = (0.8, 1.4)  # against the template's
# For one block: the chances that a gaze begins, ends and changes amplitude; the drift in radians.
BEGIN, END, CHANGE, DRIFT = 0.003, 0.013, 0.03, 0.12
HOLD, START = 0.2, 0.5  # the least probability of a target, to go on and to start
LOW_THRESHOLD = 0.9
WINDOW_WEIGHT = 0.8  # of the whole window's classifier, in the evidence for a start
REST_PRIOR = 2.0  # log odds that the model gives to rest, and that `scores` take out again


class PhaseTracker:
    """The forward algorithm. Each modality has a phase and an amplitude of its own."""

    def __init__(self, templates: ResponseTemplates) -> None:
        self._templates = templates
        self._members = np.unique(templates.template)[:, None] == templates.template
        self._amplitudes = np.array(AMPLITUDES)[:, None]
        steps = np.arange(PHASES)
        apart = np.angle(np.exp(2j * np.pi * (steps[:, None] - steps) / PHASES))
        drift = softmax(-((apart / DRIFT) ** 2) / 2)
        change = (1 - CHANGE) * np.eye(len(AMPLITUDES)) + CHANGE / len(AMPLITUDES)
        self._transition = np.kron(change, drift)
        self.clear()

    def clear(self) -> None:
        targets, modalities = len(self._templates.targets), self._templates.modalities
        self.probabilities = np.append(np.zeros(targets), 1.0)  # rest is the last
        self._states = np.zeros((targets, modalities, len(self._transition)))  # given the target
        self._t = -math.inf

    def add(self, t: float, outputs: Complex, energies: Floats) -> Floats:
        """The probabilities, after those blocks of the window that ends at `t` that are new."""
        templates = self._templates
        new = (t - self._t) / templates.block_s + 0.5
        if not 0 <= new < templates.blocks + 1:
            self.clear()
            new, self._t = templates.blocks, t - templates.blocks * templates.block_s
        self._t += int(new) * templates.block_s
        turns = 2 * templates.turns * np.exp(-2j * np.pi * templates.hz * t)[:, None]
        for block in range(-int(new), 0):
            match = (self._members @ (outputs[:, block, None] * turns).real)[:, None]
            energy = (self._members @ energies[:, block])[:, None, None]
            ratios = self._amplitudes * match - self._amplitudes**2 * energy
            self._update(ratios.reshape(self._states.shape))
        return self.probabilities

    def _update(self, log_ratios: Floats) -> None:
        staying = (1 - END) * self.probabilities[:-1]
        rest = 1 - staying.sum()
        entering = rest * BEGIN / len(staying)
        prior = staying + entering
        states = staying[:, None, None] * (self._states @ self._transition)
        states = (states + entering / len(self._transition)) / prior[:, None, None]
        top = log_ratios.max(axis=-1, keepdims=True)
        states *= np.exp(log_ratios - top)
        totals = states.sum(axis=-1, keepdims=True)
        self._states = states / totals
        logits = np.log(prior) + (np.log(totals) + top).sum(axis=(1, 2))
        self.probabilities = softmax(np.append(logits, math.log(rest * (1 - BEGIN))))


class TrackingDecoder(PlannedDecoder):
    """`whole` classifies the whole window. It is slow, so it has a say in starts, not in stops."""

    def __init__(
        self,
        plan: Plan,
        source: Source,
        labels: Sequence[str],
        idle: Sequence[str],
        templates: ResponseTemplates,
        whole: Estimator,
        threshold: float,
    ) -> None:
        super().__init__(plan, source, labels, idle)
        self.templates, self._whole, self._threshold = templates, whole, threshold
        if threshold < LOW_THRESHOLD:
            self.notes += (
                f"A threshold of {threshold:g} is low for the tracker method, and gives false "
                "commands. Remove decoder.threshold to use the model's own.",
            )

    def extract(self, window: Window) -> Floats:
        return self.extract_all([window])[0]

    def extract_all(self, windows: Sequence[Window]) -> Floats:
        """A row a window: each label's probability, then the templates' outputs and energies."""
        whole = self._whole.predict_proba(np.array([self._whole.describe(w) for w in windows]))
        outputs, energies = self.templates.transform(np.array([w.data[0] for w in windows]))
        parts = np.stack([outputs.real, outputs.imag, energies], axis=1)
        return np.hstack([whole, parts.reshape(len(windows), -1)])

    def classifier(self) -> "TrackingClassifier":
        return TrackingClassifier(self, self._threshold)


class TrackingClassifier(Classifier):
    """An intent starts when its evidence reaches the threshold, and holds while it is likely."""

    def __init__(self, decoder: TrackingDecoder, threshold: float) -> None:
        self._decoder, self.threshold = decoder, threshold
        self._tracker = PhaseTracker(decoder.templates)
        self._idle = np.isin(decoder.labels, decoder.idle)
        self._active = [label for label in decoder.labels if label not in decoder.idle]
        self._states = np.where(self._idle, -1, np.cumsum(~self._idle) - 1)  # of each label
        # A strong response can afford more evidence than a weak one.
        self._handicap = np.append(np.log(decoder.templates.strengths.clip(WEAKEST, STRONG)), 0)
        self.held: int | None = None

    def decide(self, features: Features) -> Decision:
        window, values, decoder = features.window, features.values, self._decoder
        if values is None or not math.isfinite(values.sum()):
            self._tracker.clear()
            self.held = None
            return decision(window)
        scores, evidence, tracked = self.weigh(window.t, values)
        intent = self.follow(evidence, tracked)
        if self.held is not None:
            evidence[self.held] = max(evidence[self.held], tracked[self.held])
        shown = np.append(evidence, 0)[self._states]
        return decision(window, decoder.labels, scores, intent, shown, decoder.idle)

    def weigh(self, t: float, values: Floats) -> tuple[Floats, list[float], list[float]]:
        """Each label's score; each target's evidence for a start, and its tracked probability."""
        whole, idle = values[: len(self._idle)], self._idle
        parts = values[len(whole) :].reshape(3, len(self._decoder.templates.hz), -1)
        tracked = self._tracker.add(t, parts[0] + 1j * parts[1], parts[2])
        logits = np.log(tracked + 1e-30)
        rest = whole[idle].sum() if idle.any() else 1.0  # it never saw rest, so it cannot deny it
        slow = WINDOW_WEIGHT * np.log(np.append(whole[~idle], rest) + 1e-3)
        both = softmax(logits + slow - self._handicap)
        evidence = np.where(tracked < START, np.minimum(both, tracked), both)
        scores = softmax(logits[self._states] - REST_PRIOR * idle + np.log(whole + 1e-3))
        return scores, evidence[:-1].tolist(), tracked[:-1].tolist()

    def follow(self, evidence: list[float], tracked: list[float]) -> str | None:
        """The intent after a window with these figures."""
        if (best := max(evidence)) >= self.threshold:
            self.held = evidence.index(best)
        elif self.held is not None and tracked[self.held] < HOLD:
            self.held = None
        return None if self.held is None else self._active[self.held]
