"""No paradigm: the signal is checked and recorded, and nothing is decoded from it."""

from collections.abc import Sequence

from ..decoding.decoder import Decoder
from ..decoding.model import Fit, Model
from ..decoding.montage import Source
from ..decoding.paradigm import Cues, DecoderSettings, Paradigm, monitor_decoder
from ..decoding.trials import Progress, Run
from ..decoding.windows import Plan
from ..runtime.errors import InputError


class NoParadigm(Paradigm[DecoderSettings]):
    settings = DecoderSettings
    methods = untrained = ("none",)

    def plan(self, settings: DecoderSettings, rate: float) -> Plan:
        return Plan(((4.0, min(30.0, 0.4 * rate)),), settings.window, settings.step)

    def fit(self, settings: DecoderSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        raise InputError("There is nothing to train. Name a paradigm in decoder.paradigm.")

    def decoder(self, settings: DecoderSettings, source: Source, model: Model | None) -> Decoder:
        return monitor_decoder(settings, source.stream, source.mains)

    def cues(self, settings: DecoderSettings, commanded: Sequence[str]) -> Cues:
        return Cues((*commanded, *settings.idle), trial_s=4.0, pause_s=2.0, repeats=10)


PARADIGM = NoParadigm()
