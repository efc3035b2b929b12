"""Movement, or the intent to move, from the sensorimotor rhythms."""

from collections.abc import Sequence
from dataclasses import replace

from ...decoding.decoder import Decoder
from ...decoding.erd import VECTORS
from ...decoding.model import Fit, Model
from ...decoding.montage import Source, thinned
from ...decoding.paradigm import Cues, Paradigm
from ...decoding.tangent import MOST_DIMENSIONS
from ...decoding.trials import Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import StreamInfo
from ..power import Csp, LogPower
from ..windowed import SPARE, Method, WindowDecoder, train_windows
from .epochs import describe_erd, opposite
from .methods import ErdNetwork, RecentredTangent
from .settings import MotorSettings

WIDE = ((8, 30),)
BANK = ((8, 13), (13, 20), (20, 30), (30, 40))


class Motor(Paradigm[MotorSettings]):
    settings = MotorSettings
    methods = ("tangent", "csp", "bandpower", "erd")
    thesis = ("erd",)
    # Frontal and occipital channels would learn the gaze and the cue.
    electrodes = tuple(row + place for row in ("C", "FC", "CP") for place in "34z1256")

    def source(self, settings: MotorSettings, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        if settings.channels or settings.method == "bandpower":
            return source
        if settings.method == "erd":
            return opposite(source, settings.hand or "right")
        return thinned(source, MOST_DIMENSIONS)

    def plan(self, settings: MotorSettings, rate: float) -> Plan:
        plan = Plan(WIDE, settings.window, settings.step, spare=SPARE)
        if settings.method == "erd":
            return replace(plan, bands=VECTORS[settings.vector].bands)
        if settings.method == "tangent":
            return replace(plan, bands=tuple(b for b in BANK if b[0] < 0.4 * rate) or WIDE, order=2)
        return plan

    def fit(self, settings: MotorSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        rate = runs[0].source.rate
        method, plan = _method(settings, rate), self.plan(settings, rate)
        fit = train_windows(method, settings, plan, runs, progress).fit
        plots, notes = describe_erd(settings, runs, fit.validation.usable)
        return replace(fit, plots=plots, notes=(*fit.notes, *notes))

    def decoder(self, settings: MotorSettings, source: Source, model: Model | None) -> Decoder:
        assert model
        method, plan = _method(settings, source.rate), self.plan(settings, source.rate)
        return WindowDecoder(method, settings, plan, source, model)

    def cues(self, settings: MotorSettings, commanded: Sequence[str]) -> Cues:
        labels = dict.fromkeys([*settings.idle[:1], *(commanded or ["move"])])
        return Cues(tuple(labels), trial_s=settings.window + 3, pause_s=1.0, repeats=20)


def _method(settings: MotorSettings, rate: float) -> Method:
    match settings.method:
        case "csp":
            return Csp()
        case "bandpower":
            return LogPower()
        case "erd":
            return ErdNetwork(settings.vector, rate, settings.curve_rate)
        case _:
            return RecentredTangent(ridge=10.0, drift_s=settings.drift)


PARADIGM = Motor()
