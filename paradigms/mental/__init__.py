"""Mental tasks that the person chooses, told apart by the spectrum of the EEG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...decoding.decoder import Decoder
from ...decoding.evidence import softmax
from ...decoding.model import Fit, Model, Plot
from ...decoding.montage import Source, find, thinned
from ...decoding.paradigm import Cues, Paradigm
from ...decoding.quality import Limits
from ...decoding.trials import Examples, Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import Floats, StreamInfo
from ..power import LogPower, TangentLda
from ..windowed import SPARE, Follower, Method, WindowDecoder, train_windows
from .fresh import FreshDecoder, train_fresh
from .settings import MentalSettings
from .tracks import relabelled, suspects

BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45))
MOST_CHANNELS = 16
PLOTTED = 12
LIMITS = Limits(detached_uv=500.0)  # blinking hard is a task that people choose


@dataclass(frozen=True)
class SmoothedTangent(TangentLda):
    """A task lasts many windows, so their probabilities are averaged with a fading memory."""

    smoothing_s: float = 0.0

    def follower(self, typical: Floats, step_s: float) -> Follower:
        if not self.smoothing_s:
            return super().follower(typical, step_s)
        total, last = np.zeros(len(typical)), 0.0

        def follow(t: float, logits: Floats) -> Floats:
            nonlocal total, last
            kept = np.exp((last - t) / self.smoothing_s) if t > last else 0.0
            total, last = kept * np.nan_to_num(total) + softmax(logits), t
            return total / total.sum()

        return follow


class Mental(Paradigm[MentalSettings]):
    settings = MentalSettings
    methods = ("tangent", "bandpower", "tsfresh")
    thesis = ("tsfresh",)

    def source(self, settings: MentalSettings, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        if settings.channels or settings.method == "bandpower":
            return source
        if settings.method != "tsfresh":
            return thinned(source, MOST_CHANNELS)
        forehead = tuple(find(("Fp1", "AF7", "AF3", "Fp2"), stream).values())
        return replace(source, picks=(forehead or source.picks)[:1])

    def plan(self, settings: MentalSettings, rate: float) -> Plan:
        bands = tuple(band for band in BANDS if band[0] < 0.4 * rate)
        if settings.method == "tsfresh" or not bands:
            bands = ((0.5, None),)
        return Plan(bands, settings.window, settings.step, order=2, limits=LIMITS, spare=SPARE)

    def units(self, settings: MentalSettings, runs: Sequence[Run]) -> list[Run]:
        return super().units(settings, relabelled(runs, settings.relabel))

    def fit(self, settings: MentalSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        plan = self.plan(settings, runs[0].source.rate)
        if settings.method == "tsfresh":
            trained = train_fresh(settings, plan, runs, progress)
            fit = trained.fit
        else:
            trained = train_windows(_method(settings), settings, plan, runs, progress)
            fit = replace(trained.fit, plots=(_plot(trained.examples, plan, runs[0].source),))
        return replace(fit, notes=(*fit.notes, *suspects(trained, runs)))

    def decoder(self, settings: MentalSettings, source: Source, model: Model | None) -> Decoder:
        assert model
        plan = self.plan(settings, source.rate)
        if settings.method == "tsfresh":
            return FreshDecoder(settings, plan, source, model)
        return WindowDecoder(_method(settings), settings, plan, source, model)

    def cues(self, settings: MentalSettings, commanded: Sequence[str]) -> Cues:
        labels = dict.fromkeys([*settings.idle[:1], *(commanded or ["arithmetic"])])
        return Cues(tuple(labels), trial_s=max(15.0, 2 * settings.window), pause_s=3.0, repeats=5)


def _method(settings: MentalSettings) -> Method:
    if settings.method == "bandpower":
        return LogPower()
    return SmoothedTangent(ridge=1.0, contact=3.0, smoothing_s=settings.smoothing)


def _plot(examples: Examples, plan: Plan, source: Source) -> Plot:
    """The band powers that differ most between the tasks."""
    values = examples.values
    power = np.diagonal(values, axis1=2, axis2=3) if values.ndim == 4 else values
    decibels = 10 * np.ma.log10(power.reshape(len(values), -1))  # masks bad channels
    means = np.ma.stack([decibels[examples.y == k].mean(axis=0) for k in np.unique(examples.y)])
    change = (means - means.mean(axis=0)).filled(0.0)
    best = np.argsort(-change.std(axis=0) / (decibels.std(axis=0).filled(1.0) + 1e-9))[:PLOTTED]
    names = [f"{name} {low}-{high} Hz" for low, high in plan.bands for name in source.channels]
    return Plot(
        "bar",
        "The band powers that differ most between the tasks",
        "channel and band",
        "dB from the mean of the tasks",
        [names[i] for i in best],
        dict(zip(examples.labels, change[:, best].round(2).tolist(), strict=True)),
    )


PARADIGM = Mental()
