"""The paradigm behind ssvep, assr and hybrid, which differ only in their senses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from ...decoding.decoder import Decoder
from ...decoding.filters import MAINS_HZ, Band
from ...decoding.model import Fit, Model
from ...decoding.montage import Source, choose, thinned
from ...decoding.paradigm import Cues, Paradigm
from ...decoding.synthetic.habit import Habit
from ...decoding.trials import Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import StreamInfo
from ...runtime.errors import InputError
from .advice import cautions
from .decoder import UntrainedSteadyDecoder
from .detectors import DetectorBank
from .hysteresis import HysteresisDecoder
from .methods import SteadyMethod
from .settings import SteadySettings
from .spectrum import Modality, WindowSpec
from .synthetic import habit
from .training import train

MOST_CHANNELS, MOST_NAMED_CHANNELS = 24, 64
WAVEFORM = ("dense", "dtw")
VISUAL = (
    *("Oz", "O1", "O2", "Iz", "O9", "O10", "Pz"),
    *("POz", "PO3", "PO4", "PO5", "PO6", "PO7", "PO8", "PO9", "PO10"),
)
AUDITORY = ("Cz", "FCz", "Fz", "C3", "C4", "T7", "T8", "TP7", "TP8", "TP9", "TP10", "M1", "M2")


S = TypeVar("S", bound=SteadySettings)


class SteadyState(Paradigm[S]):
    untrained = ("whitened", "fbcca", "cca", "fft", "hysteresis")
    methods = ("tracker", "matched", *untrained, "tangent", *WAVEFORM)
    thesis = ("hysteresis",)
    smooth_s = 0.15  # of an untrained decoder's scores

    def loading(self, channels: int) -> float:
        """`Modality.loading` for an untrained decoder."""
        return Modality.loading

    def modalities(self, settings: S, source: Source) -> list[Modality]:
        return [Modality(settings.frequencies, settings.harmonics, tuple(range(len(source.picks))))]

    def source(self, settings: S, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        if settings.method in WAVEFORM and not settings.channels:  # Polák's electrodes
            pair = choose(stream, None, ("O1", "O2"), mains)
            source = pair if set(pair.picks) < set(source.picks) else source
        return thinned(source, MOST_NAMED_CHANNELS if settings.channels else MOST_CHANNELS)

    def plan(self, settings: S, rate: float) -> Plan:
        _check_nyquist(settings, rate)
        low, top = min(settings.frequencies), max(map(max, settings.stimuli.values()))
        reach = max(top, settings.harmonics * max(settings.frequencies))
        high = max(top + 8, min(reach + 8, 90.0))
        bands: list[Band] = [(max(1.0, min(map(min, settings.stimuli.values())) - 6), high)]
        if settings.method == "fbcca":
            edges = [n * low - 2 for n in range(2, settings.harmonics + 1)]
            bands += [(edge, high) for edge in edges if edge < min(high, 0.45 * rate) - 4]
        elif settings.method == "hysteresis":
            bands = [(1.0, max(40.0, top + 2))]
        elif settings.method in WAVEFORM:
            bands = [(2.0, max(20.0, top + 2))]
        return Plan(tuple(bands), settings.window, settings.step, spare=0.5)

    def habit(self, settings: S, label: str, number: int) -> Habit:
        return habit(self.stimulus(settings), label)

    def cues(self, settings: S, commanded: Sequence[str]) -> Cues:
        return Cues((*settings.labels, *settings.idle[:1]), max(5.0, settings.window + 3), 2.0, 8)

    def decoder(self, settings: S, source: Source, model: Model | None) -> Decoder:
        _check_nyquist(settings, source.stream.rate)
        plan, modalities = self.plan(settings, source.rate), self.modalities(settings, source)
        if model:
            method = SteadyMethod(settings, plan, source, modalities, model.labels)
            return method.decoder(model.arrays, settings.threshold or model.threshold)
        spec = WindowSpec.of(plan, source.rate, (source.mains,) if source.mains else MAINS_HZ)
        labels = (*settings.labels, (*settings.idle, "rest")[0])
        if settings.method == "hysteresis":
            stimuli = list(zip(*settings.stimuli.values(), strict=True))
            decoder = HysteresisDecoder(plan, source, labels, stimuli, settings.threshold)
        else:
            modalities = [replace(m, loading=self.loading(len(m.rows))) for m in modalities]
            bank = DetectorBank(settings.method or self.untrained[0], modalities, spec)
            decoder = UntrainedSteadyDecoder(
                plan, source, labels, bank, settings.threshold, self.smooth_s
            )
        decoder.notes += cautions(settings, spec, trained=False)
        return decoder

    def fit(self, settings: S, runs: Sequence[Run], progress: Progress) -> Fit:
        source = runs[0].source
        plan, modalities = self.plan(settings, source.rate), self.modalities(settings, source)
        labels = sorted({trial.label for run in runs for trial in run.trials})
        return train(SteadyMethod(settings, plan, source, modalities, labels), runs, progress)


def _check_nyquist(settings: SteadySettings, rate: float) -> None:
    for key, frequencies in settings.stimuli.items():
        if max(frequencies) >= rate / 2:
            raise InputError(
                f"decoder.{key} has {max(frequencies):g} Hz, but a signal sampled at {rate:g} Hz "
                f"holds nothing from {rate / 2:g} Hz up (the Nyquist frequency). Choose a lower "
                "one, or record faster."
            )
