"""Looking at one of several flickers."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...protocols.messages import Floats, Window
from ...runtime.errors import InputError
from ..decoder import Classifier, Decoder
from ..evidence import Accumulator, EvidenceClassifier, softmax
from ..filters import MAINS_HZ
from ..model import Fit, Model
from ..montage import Source
from ..paradigm import Cues, DecoderSettings, Paradigm, PlannedDecoder
from ..steady_state import Correlator
from ..trials import Progress, Run
from ..windows import Plan


class SsvepSettings(DecoderSettings):
    frequencies: tuple[float, ...] = Field(min_length=1)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{hz:g}" for hz in self.frequencies)


class Untrained(PlannedDecoder):
    def __init__(self, settings: SsvepSettings, plan: Plan, source: Source) -> None:
        super().__init__(plan, source, (*settings.labels, "rest"), ("rest",))
        self._settings = settings
        samples = round(settings.window * source.rate)
        mains = (source.mains,) if source.mains else MAINS_HZ
        self._correlate = Correlator(settings.frequencies, source.rate, samples, mains)

    def extract(self, window: Window) -> Floats:
        power = self._correlate(window.data).sum(axis=0)
        return np.log(power[:, 0] / power[:, 1:].mean(axis=1))

    def classifier(self) -> Classifier:
        accumulator = Accumulator(self.labels, self.idle, self._settings.step, 0.6)
        return EvidenceClassifier(
            self.labels,
            lambda features: softmax(8 * np.append(np.asarray(features.values), 0.6)),
            accumulator,
            self._settings.threshold or 0.6,
        )


class Ssvep(Paradigm[SsvepSettings]):
    settings = SsvepSettings
    methods = untrained = ("fbcca", "cca")
    electrodes = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8")

    def plan(self, settings: SsvepSettings, rate: float) -> Plan:
        if max(settings.frequencies) >= rate / 2:
            raise InputError(
                f"decoder.frequencies has {max(settings.frequencies):g} Hz, but a signal sampled "
                f"at {rate:g} Hz holds nothing from {rate / 2:g} Hz up (the Nyquist frequency). "
                "Choose a lower one, or record faster."
            )
        low = min(settings.frequencies)
        edges = [n * low - 2 for n in (1, 2) if n == 1 or n * low < 0.4 * rate]
        bands = tuple((max(edge, 1.0), 90.0) for edge in edges)
        return Plan(bands, settings.window, settings.step, spare=0.5)

    def fit(self, settings: SsvepSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        raise InputError("This method needs no training.")

    def decoder(self, settings: SsvepSettings, source: Source, model: Model | None) -> Decoder:
        return Untrained(settings, self.plan(settings, source.rate), source)

    def cues(self, settings: SsvepSettings, commanded: Sequence[str]) -> Cues:
        return Cues((*settings.labels, *settings.idle[:1]), 5.0, 2.0, 8)


PARADIGM = Ssvep()
