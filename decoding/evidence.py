"""From the scores of single windows to intents.

One window has only a few scores, so they are handled as lists: NumPy's calls would cost more.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..protocols.messages import Decision, Features, Floats, Window
from .decoder import Classifier
from .trials import Examples

THRESHOLDS = np.round(np.r_[np.arange(0.5, 0.96, 0.025), 0.97, 0.98, 0.99], 3).tolist()


def softmax(logits: Floats) -> Floats:
    if logits.ndim == 1:
        top = max(values := logits.tolist())
        total = sum(shares := [math.exp(value - top) for value in values])
        return np.array([share / total for share in shares])
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def decision(
    window: Window,
    labels: Sequence[str] = (),
    scores: Floats | None = None,
    intent: str | None = None,
    evidence: Iterable[float] | None = None,
    idle: Sequence[str] = (),
) -> Decision:
    """The decision on a window. Without scores it is that of a rejected one.

    The evidence of `idle` labels is left out, as no threshold applies to it.
    """
    named = {} if scores is None else dict(zip(labels, scores.tolist(), strict=True))
    label = max(named, key=named.__getitem__, default=None)
    pairs = () if evidence is None else zip(labels, evidence, strict=True)
    held = {name: float(value) for name, value in pairs if name not in idle}
    times = window.arrived, window.stopwatch
    return Decision(window.t, named, label, intent, held, window.problem, *times)


class Accumulator:
    """A leaky mean of class probabilities, which forgets with the time constant `memory_s`.

    An intent starts when its evidence reaches the threshold, and holds until that falls under
    `release` times the threshold. Evidence starts from nothing, so one window is never enough.
    """

    def __init__(
        self,
        labels: Sequence[str],
        idle: Sequence[str],
        step_s: float,
        memory_s: float,
        release: float = 0.7,
    ) -> None:
        self._labels, self._active = labels, [label not in idle for label in labels]
        self.idle = idle
        self._step_s, self._memory_s, self._release = step_s, memory_s, release
        self._gain = 1 - math.exp(-step_s / memory_s)
        self.clear()

    def clear(self) -> None:
        self.evidence = [0.0] * len(self._labels)
        self._t = -math.inf
        self._held: int | None = None

    def add(self, t: float, probabilities: Floats, threshold: float) -> str | None:
        """The intent after this window. Skipped windows count as no evidence."""
        elapsed = t - self._t if t > self._t else math.inf
        kept = math.exp(-max(elapsed, self._step_s) / self._memory_s)
        if elapsed < 1.5 * self._step_s:  # the grid is rounded to whole samples
            kept = 1 - self._gain
        pairs = zip(self.evidence, probabilities.tolist(), strict=True)
        self.evidence, self._t = [kept * old + self._gain * new for old, new in pairs], t
        best = self.evidence.index(max(self.evidence))
        needed = threshold * (self._release if best == self._held else 1.0)
        self._held = best if self._active[best] and self.evidence[best] >= needed else None
        return None if self._held is None else self._labels[best]


class EvidenceClassifier(Classifier):
    """`predict` gives class probabilities, and may keep state, such as a running mean."""

    def __init__(
        self,
        labels: Sequence[str],
        predict: Callable[[Features], Floats],
        accumulator: Accumulator,
        threshold: float,
    ) -> None:
        self._labels, self._predict, self._accumulator = labels, predict, accumulator
        self.threshold = threshold

    def decide(self, features: Features) -> Decision:
        window = features.window
        scores = None if features.values is None else self._predict(features)
        if scores is None or not math.isfinite(sum(scores.tolist())):
            self._accumulator.clear()
            return decision(window)
        intent = self._accumulator.add(window.t, scores, self.threshold)
        evidence, idle = self._accumulator.evidence, self._accumulator.idle
        return decision(window, self._labels, scores, intent, evidence, idle)


def pick_threshold(
    examples: Examples,
    scores: Floats,
    accumulator: Accumulator,
    idle: Sequence[str],
    step_s: float,
    false_per_minute: float,
    candidates: Sequence[float] = THRESHOLDS,
) -> tuple[float, float]:
    """The lowest threshold that keeps held-out scores to a rate of false commands, and its rate.

    The idle trials are played end to end. Without any, all trials are, and wrong commands count.
    """
    resting = np.isin(np.array(examples.labels)[examples.y], list(idle))
    (rows,) = np.nonzero(resting if resting.any() else ~resting)
    minutes = len(rows) * step_s / 60

    def rate(threshold: float) -> float:
        accumulator.clear()
        false, last, truth = 0, None, None
        for count, row in enumerate(rows):
            if truth != (truth := examples.labels[examples.y[row]]):
                accumulator.clear()
            intent = accumulator.add(count * step_s, scores[row], threshold)
            false += intent not in (None, last, truth)
            last = intent
        return false / minutes

    # From the top: at a low threshold one endless false command would count as few.
    chosen = candidates[-1], rate(candidates[-1])
    for threshold in reversed(candidates[:-1]):
        if (found := rate(threshold)) > max(false_per_minute, chosen[1]):
            break
        chosen = threshold, found
    return chosen
