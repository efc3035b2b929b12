"""One decision per flash, and a selection as soon as one item is clear."""

from dataclasses import replace

import numpy as np

from ...decoding.decoder import Classifier
from ...decoding.evidence import decision
from ...decoding.model import Model
from ...decoding.montage import Source
from ...decoding.paradigm import PlannedDecoder
from ...decoding.quality import Limits
from ...decoding.windows import Plan
from ...protocols.messages import Decision, Features, Floats, Window
from ..blinks import ANY_BLINK, limits_for
from .evidence import ItemEvidence
from .methods import LEAD_S, METHODS, FlashEstimator
from .settings import CANCEL, CANCEL_TAG, SelectorSettings


def method_of(settings: SelectorSettings) -> FlashEstimator:
    return METHODS[settings.method or "pulse"](settings.window)


def plan(settings: SelectorSettings, limits: Limits = ANY_BLINK) -> Plan:
    method, window_s = method_of(settings), LEAD_S + settings.window
    return Plan((method.band,), window_s, None, 2, limits, method.spare, settings.tag, LEAD_S)


class SelectorDecoder(PlannedDecoder):
    events = True

    def __init__(self, settings: SelectorSettings, source: Source, model: Model) -> None:
        limits = limits_for(2 * float(model.details["largest_uv"]))
        labels = (*settings.items, settings.idle[0], CANCEL)
        super().__init__(plan(settings, limits), source, labels, settings.idle)
        self._settings = settings
        self._method = method_of(settings).from_arrays(model.arrays, model.labels)
        self._threshold = settings.threshold or model.threshold
        # One epoch now shows up a damaged model.
        blank = np.zeros((1, len(source.picks), round(self.window_s * source.rate)))
        self._method.log_ratio(self.extract(Window(0, 0.0, blank)))

    def extract(self, window: Window) -> Floats:
        return self._method.describe(window)

    def classifier(self) -> Classifier:
        return Selection(self._settings, self._method, self._threshold)


class Selection(Classifier):
    def __init__(
        self, settings: SelectorSettings, method: FlashEstimator, threshold: float
    ) -> None:
        self._settings, self._score, self.threshold = settings, method.log_ratio, threshold
        self._labels = (*settings.items, settings.idle[0])
        self._evidence = ItemEvidence(settings.lit, settings.rounds)
        self._last_t = -np.inf

    def decide(self, features: Features) -> Decision:
        window, values = features.window, features.values
        assert window.tag is not None
        if window.tag == CANCEL_TAG:
            return self._ask_to_cancel(window, values)
        if not 0 <= window.t - self._last_t < self._settings.pause:
            self._evidence.clear()
        self._last_t = window.t
        self._evidence.add(window.tag, 0.0 if values is None else self._score(values, True))
        probabilities = self._evidence.probabilities()
        choice = None if values is None else self._evidence.choice(self.threshold)
        if choice is not None or self._evidence.spent:
            self._evidence.clear()
        intent = None if choice is None else self._labels[choice]
        made = decision(window, self._labels, probabilities, intent, probabilities)
        return replace(made, scores={}, label=None) if values is None else made

    def _ask_to_cancel(self, window: Window, values: Floats | None) -> Decision:
        """Any deliberate blink in the epoch will do: there is no flash to keep time with."""
        self._evidence.clear()
        if values is None:
            return decision(window)
        blinked = 0.5 + 0.5 * np.tanh(self._score(values, False) / 2)
        scores, labels = np.array([blinked, 1 - blinked]), (CANCEL, self._labels[-1])
        return decision(window, labels, scores, CANCEL if blinked > 0.5 else None, scores)
