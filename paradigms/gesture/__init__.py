"""Blinks and winks as commands."""

from collections.abc import Sequence

from ...decoding.decoder import Decoder
from ...decoding.model import Fit, Model
from ...decoding.montage import Source, thinned
from ...decoding.paradigm import Cues, Paradigm
from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.habit import Habit
from ...decoding.trials import Progress, Run, Trial, in_blocks
from ...decoding.windows import Plan
from ...protocols.messages import Decision, StreamInfo
from ..blinks import ANY_BLINK, FOREHEAD, MOST_CHANNELS, first_command
from . import templates, thesis
from .calibration import LONG_TRIAL_S
from .events import stream_plan
from .instructions import INSTRUCTIONS
from .settings import GestureSettings
from .stimulus import STIMULUS
from .synthetic import habit

USUAL = ("double-blink", "left-wink", "right-wink")
SOONEST_S = 0.5  # no gesture is decided sooner after its onset


class Gesture(Paradigm[GestureSettings]):
    settings = GestureSettings
    instructions = INSTRUCTIONS
    events = True
    methods = ("templates", "network", "dtw")
    thesis = ("network", "dtw")
    electrodes = FOREHEAD

    def plan(self, settings: GestureSettings, rate: float) -> Plan:
        if settings.method in self.thesis:
            return thesis.plan(settings)
        return stream_plan(settings.step, ANY_BLINK)

    def fit(self, settings: GestureSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        fit = thesis.fit if settings.method in self.thesis else templates.fit
        return fit(settings, runs, progress)

    def decoder(self, settings: GestureSettings, source: Source, model: Model | None) -> Decoder:
        assert model is not None
        if settings.method in self.thesis:
            return thesis.SlidingDecoder(settings, source, model)
        return templates.TemplateDecoder(settings, source, model)

    def stimulus(self, settings: GestureSettings) -> Stimulus:
        return STIMULUS

    def habit(self, settings: GestureSettings, label: str, number: int) -> Habit:
        return habit(label, number)

    def cues(self, settings: GestureSettings, commanded: Sequence[str]) -> Cues:
        # People blink anyway, so the model must know a single blink even where it commands nothing.
        labels = dict.fromkeys((*(commanded or USUAL), "blink", settings.idle[0]))
        return Cues(tuple(labels), trial_s=2.5, pause_s=1.5, repeats=12)

    def source(self, settings: GestureSettings, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        return source if settings.channels else thinned(source, MOST_CHANNELS)

    def units(self, settings: GestureSettings, runs: Sequence[Run]) -> list[Run]:
        return in_blocks(runs, LONG_TRIAL_S + settings.step)

    def answer(
        self, settings: GestureSettings, trial: Trial, decisions: Sequence[Decision]
    ) -> str | None:
        wait_s = settings.window - thesis.LEAD_S[1] if settings.method in self.thesis else SOONEST_S
        during = [d for d in decisions if trial.start <= d.t - wait_s < trial.end]
        if not any(d.label for d in during):
            return None
        return first_command([d.intent for d in during if d.intent], trial.label, settings.idle)


PARADIGM = Gesture()
