"""The paradigm behind ssvep, assr and hybrid, which differ only in their senses."""

from collections.abc import Sequence
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ...decoding.decoder import Decoder
from ...decoding.estimator import Estimator
from ...decoding.evidence import THRESHOLDS, pick_threshold
from ...decoding.filters import MAINS_HZ, Band
from ...decoding.model import Fit, Model, Plot
from ...decoding.montage import Source, choose, listed, thinned
from ...decoding.paradigm import Cues, DecoderSettings, Paradigm
from ...decoding.synthetic.habit import Habit
from ...decoding.trials import Examples, Progress, Run, collect
from ...decoding.validation import Mask, cross_validate, validate_windows
from ...decoding.windows import Plan
from ...protocols.messages import Floats, StreamInfo, Window
from ...runtime.errors import InputError
from .decoder import TrainedSteadyDecoder, UntrainedSteadyDecoder, accumulator
from .detectors import DETECTORS, DetectorBank
from .estimators import DetectorRegression, MatchedFilters, WaveformDtw, WaveformNetwork
from .hysteresis import HysteresisDecoder
from .spectrum import OFF_MAINS_HZ, Modality, WindowSpec
from .synthetic import habit

REACTION_S = 0.5
MOST_CHANNELS, MOST_NAMED_CHANNELS = 24, 64
# A calibration holds too little rest to justify less than this.
CANDIDATES = [threshold for threshold in THRESHOLDS if threshold >= 0.625]
WAVEFORM = ("dense", "dtw")
VISUAL = (
    *("Oz", "O1", "O2", "Iz", "O9", "O10", "Pz"),
    *("POz", "PO3", "PO4", "PO5", "PO6", "PO7", "PO8", "PO9", "PO10"),
)
AUDITORY = ("Cz", "FCz", "Fz", "C3", "C4", "T7", "T8", "TP7", "TP8", "TP9", "TP10", "M1", "M2")


def _distinct(frequencies: tuple[float, ...]) -> tuple[float, ...]:
    if len({f"{hz:g}" for hz in frequencies}) < len(frequencies):
        raise ValueError("each target needs a frequency of its own")
    return frequencies


Frequencies = Annotated[
    tuple[Annotated[float, Field(ge=2)], ...],
    Field(min_length=1, max_length=64),
    AfterValidator(_distinct),
]


class SteadySettings(DecoderSettings):
    frequencies: Frequencies
    harmonics: int = Field(default=3, ge=1, le=5)

    @model_validator(mode="after")
    def _window_holds_cycles(self) -> Self:
        if self.window < (needed := max(0.25, 2 / min(self.frequencies))):
            raise ValueError(
                f"window is too short for these frequencies: give it {needed:.2f} s or more"
            )
        return self

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{hz:g}" for hz in self.frequencies)

    @property
    def stimuli(self) -> dict[str, tuple[float, ...]]:
        """Each key that lists one frequency per target."""
        return {"frequencies": self.frequencies}


S = TypeVar("S", bound=SteadySettings)


class SteadyState(Paradigm[S]):
    methods = ("matched", "whitened", "fbcca", "cca", "fft", "tangent", "hysteresis", *WAVEFORM)
    untrained = ("whitened", "fbcca", "cca", "fft", "hysteresis")
    thesis = ("hysteresis",)

    def modalities(self, settings: S, source: Source) -> list[Modality]:
        return [Modality(settings.frequencies, settings.harmonics, tuple(range(len(source.picks))))]

    def source(self, settings: S, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        if settings.method in WAVEFORM and not settings.channels:  # as in the thesis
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
        plan = self.plan(settings, source.rate)
        modalities, spec = self.modalities(settings, source), _spec(plan, source, bool(model))
        if model:
            estimator = _estimator(settings, modalities, spec, model.labels)
            estimator.from_arrays(model.arrays, model.labels)
            rests = set(model.labels) & set(settings.idle)
            guard = None if rests else DetectorBank("whitened", modalities, spec)
            threshold = settings.threshold or model.threshold
            return TrainedSteadyDecoder(
                plan, source, model.labels, settings.idle, estimator, guard, threshold
            )
        labels = (*settings.labels, (*settings.idle, "rest")[0])
        if settings.method == "hysteresis":
            stimuli = list(zip(*settings.stimuli.values(), strict=True))
            decoder = HysteresisDecoder(plan, source, labels, stimuli, settings.threshold)
        else:
            bank = DetectorBank(settings.method or self.untrained[0], modalities, spec)
            decoder = UntrainedSteadyDecoder(plan, source, labels, bank, settings.threshold)
        decoder.notes += _cautions(settings, spec)
        return decoder

    def fit(self, settings: S, runs: Sequence[Run], progress: Progress) -> Fit:
        source = runs[0].source
        plan = self.plan(settings, source.rate)
        spec = _spec(plan, source, True)
        labels = sorted({trial.label for run in runs for trial in run.trials})
        estimator = _estimator(settings, self.modalities(settings, source), spec, labels)
        spectra = _Spectra(spec)

        def describe(window: Window) -> Floats:
            spectra.add(window)
            return estimator.describe(window)

        examples = collect(runs, plan, describe, progress, REACTION_S)
        X, matched = examples.values, isinstance(estimator, MatchedFilters)
        reference = estimator.reference(X) if matched else None

        def fitted(rows: Mask | slice) -> Estimator:
            params = {"groups": examples.trial[rows], "reference": reference} if matched else {}
            return estimator.fit(X[rows], examples.y[rows], **params)

        scores = cross_validate(examples, lambda a, b: fitted(a).predict_proba(X[b]), progress)
        threshold, false = pick_threshold(
            examples,
            scores,
            accumulator(examples.labels, settings.idle, settings.step),
            settings.idle,
            settings.step,
            settings.false_per_minute,
            CANDIDATES,
        )
        rests = set(examples.labels) & set(settings.idle)
        figures = {"false commands per minute of rest": false} if rests else {}
        progress("Fitting the model", 0.0)
        arrays = fitted(slice(None)).to_arrays()
        progress("Fitting the model", 1.0)
        return Fit(
            labels=examples.labels,
            validation=validate_windows(examples, scores, figures),
            threshold=threshold,
            arrays=arrays,
            plots=(spectra.plot(examples),),
            notes=examples.notes
            + _mismatches(settings, examples.labels)
            + _cautions(settings, spec),
        )


def _spec(plan: Plan, source: Source, trained: bool) -> WindowSpec:
    """A model's lines must not depend on the mains of the day, so it avoids both."""
    mains = (source.mains,) if source.mains and not trained else MAINS_HZ
    return WindowSpec(source.rate, round(plan.window_s * source.rate), plan.bands[0], mains)


def _estimator(
    settings: SteadySettings, modalities: list[Modality], spec: WindowSpec, labels: Sequence[str]
) -> Estimator:
    weight = min(settings.step, settings.window) / 0.2
    stride = max(1, int(spec.rate / (2.5 * (spec.band[1] or spec.rate))))
    if settings.method in DETECTORS:
        return DetectorRegression(DetectorBank(settings.method, modalities, spec), 0.03 * weight)
    if settings.method == "dense":
        return WaveformNetwork((250, 125), "tanh", epochs=50, stride=stride)
    if settings.method == "dtw":
        return WaveformDtw(k=5, warp=0.04, stride=stride)
    if settings.method == "hysteresis":
        raise InputError(
            "The hysteresis method has nothing to train. Use it without a model, or remove "
            "decoder.method to train the default."
        )
    lines = [line for modality in modalities for line in spec.lines(modality)]
    targets = [settings.labels.index(x) if x in settings.labels else -1 for x in labels]
    return MatchedFilters(lines, spec, targets, settings.method != "tangent", weight)


def _check_nyquist(settings: SteadySettings, rate: float) -> None:
    for key, frequencies in settings.stimuli.items():
        if max(frequencies) >= rate / 2:
            raise InputError(
                f"decoder.{key} has {max(frequencies):g} Hz, but a signal sampled at {rate:g} Hz "
                f"holds nothing from {rate / 2:g} Hz up (the Nyquist frequency). Choose a lower "
                "one, or record faster."
            )


def _mismatches(settings: SteadySettings, labels: Sequence[str]) -> tuple[str, ...]:
    notes = []
    if strange := [label for label in labels if label not in (*settings.labels, *settings.idle)]:
        notes.append(
            f"Trials labelled {listed(map(repr, strange))} match no frequency. They are learnt "
            f"from the response at {listed(settings.labels)} Hz; if they have another, add it to "
            "decoder.frequencies."
        )
    elif unseen := [label for label in settings.labels if label not in labels]:
        notes.append(f"There are no trials of {listed(unseen)} Hz, so the model leaves that out.")
    return tuple(notes)


def _cautions(settings: SteadySettings, spec: WindowSpec) -> tuple[str, ...]:
    stimuli = np.sort(np.concatenate(list(settings.stimuli.values())))
    notes = [
        f"{hz:g} Hz lies in the mains notch at {mains:g} Hz. Choose another frequency, or set "
        "device.mains if yours is the other one."
        for hz in stimuli
        for mains in spec.mains
        if abs(hz - mains) < OFF_MAINS_HZ
    ]
    if (np.diff(stimuli) < 0.5 / settings.window).any():
        notes.append("Two frequencies are too close for this window. Lengthen decoder.window.")
    return tuple(notes)


class _Spectra:
    """Each label's mean spectrum, for the report."""

    def __init__(self, spec: WindowSpec) -> None:
        hz = np.fft.rfftfreq(spec.samples, 1 / spec.rate)
        self._shown = (hz >= (spec.band[0] or 0)) & (hz <= (spec.band[1] or spec.rate))
        self._hz, self._taper = hz[self._shown], np.hanning(spec.samples)
        self._rows: list[Floats] = []

    def add(self, window: Window) -> None:
        amplitudes = np.abs(np.fft.rfft(window.data[0] * self._taper))[:, self._shown]
        self._rows.append(2 * amplitudes.mean(axis=0) / self._taper.sum())

    def plot(self, examples: Examples) -> Plot:
        rows = np.array(self._rows)
        series = {
            label: rows[examples.y == y].mean(axis=0).round(4).tolist()
            for y, label in enumerate(examples.labels)
        }
        axes = "Frequency (Hz)", "Amplitude (\N{MICRO SIGN}V)"
        return Plot("line", "Mean spectrum of each label", *axes, self._hz.tolist(), series)
