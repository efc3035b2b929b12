"""Mental tasks that the person chooses, told apart by the spectrum of the EEG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...decoding.decoder import Decoder
from ...decoding.estimator import Estimator
from ...decoding.model import Fit, Model, Plot
from ...decoding.montage import Source, find, thinned
from ...decoding.paradigm import Cues
from ...decoding.quality import Limits
from ...decoding.trials import Examples, Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import Floats, StreamInfo
from ..power import LogPower
from ..windowed import SPARE, Follower, Windowed, train_windows, unfollowed
from .fresh import FreshDecoder, train_fresh
from .instructions import INSTRUCTIONS
from .methods import TangentEnsemble, contact_lda, smoothing
from .settings import MentalSettings
from .tracks import relabelled, suspects

BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45))
MOST_CHANNELS = 16
PLOTTED = 12
LIMITS = Limits(detached_uv=500.0)  # blinking hard is a task that people choose


class Mental(Windowed[MentalSettings]):
    settings = MentalSettings
    instructions = INSTRUCTIONS
    methods = ("ensemble", "tangent", "bandpower", "tsfresh")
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
        rate = runs[0].source.rate
        plan = self.plan(settings, rate)
        if settings.method == "tsfresh":
            trained = train_fresh(self, settings, plan, runs, progress)
            fit = trained.fit
        else:
            trained = train_windows(
                self, self.estimator(settings, rate), settings, plan, runs, progress
            )
            fit = replace(trained.fit, plots=(_plot(trained.examples, plan, runs[0].source),))
        return replace(fit, notes=(*fit.notes, *suspects(trained, runs)))

    def decoder(self, settings: MentalSettings, source: Source, model: Model | None) -> Decoder:
        if model and settings.method == "tsfresh":
            return FreshDecoder(self, settings, source, model)
        return super().decoder(settings, source, model)

    def estimator(self, settings: MentalSettings, rate: float) -> Estimator:
        if settings.method == "bandpower":
            return LogPower()
        return contact_lda() if settings.method == "tangent" else TangentEnsemble()

    def follower(self, settings: MentalSettings, typical: Floats, step_s: float) -> Follower:
        follows = settings.method in ("ensemble", "tangent") and settings.smoothing
        return smoothing(len(typical), settings.smoothing) if follows else unfollowed

    def cues(self, settings: MentalSettings, commanded: Sequence[str]) -> Cues:
        labels = dict.fromkeys([*settings.idle[:1], *(commanded or ["arithmetic"])])
        return Cues(tuple(labels), trial_s=max(15.0, 2 * settings.window), pause_s=3.0, repeats=5)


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
