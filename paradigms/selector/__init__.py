"""A person who can only blink chooses among items that flash."""

from collections.abc import Sequence

from ...decoding.decoder import Decoder
from ...decoding.model import Fit, Model
from ...decoding.montage import Source, thinned
from ...decoding.paradigm import Cues, Paradigm
from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.habit import Habit
from ...decoding.trials import Progress, Run, Trial
from ...decoding.windows import Plan
from ...protocols.messages import Decision, StreamInfo
from ..blinks import FOREHEAD, MOST_CHANNELS, first_command
from . import training
from .decoder import SelectorDecoder, plan
from .instructions import INSTRUCTIONS
from .methods import METHODS
from .settings import SelectorSettings
from .synthetic import habit

FLASH_EVERY_S = 1.2
CUED_ROUNDS = 3


class Selector(Paradigm[SelectorSettings]):
    settings = SelectorSettings
    instructions = INSTRUCTIONS
    events = True
    learns_labels = False  # its model knows blinks, and serves any board
    presenter = "board"
    methods = tuple(METHODS)
    thesis = ("lda", "network")
    electrodes = (*FOREHEAD, "Fz", "Cz", "Pz")
    fewest_labels = 1  # the other items' flashes are the second class

    def plan(self, settings: SelectorSettings, rate: float) -> Plan:
        return plan(settings)

    def fit(self, settings: SelectorSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        return training.fit(settings, runs, progress)

    def decoder(self, settings: SelectorSettings, source: Source, model: Model | None) -> Decoder:
        assert model is not None
        return SelectorDecoder(settings, source, model)

    def stimulus(self, settings: SelectorSettings) -> Stimulus:
        return Stimulus(flashes=True)

    def habit(self, settings: SelectorSettings, label: str, number: int) -> Habit:
        return habit(settings, label)

    def cues(self, settings: SelectorSettings, commanded: Sequence[str]) -> Cues:
        trial_s = CUED_ROUNDS * len(settings.lit) * FLASH_EVERY_S
        return Cues((*settings.items, settings.idle[0]), trial_s, pause_s=3.0, repeats=1)

    def source(self, settings: SelectorSettings, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        return source if settings.channels else thinned(source, MOST_CHANNELS)

    def units(self, settings: SelectorSettings, runs: Sequence[Run]) -> list[Run]:
        return list(runs)

    def answer(
        self, settings: SelectorSettings, trial: Trial, decisions: Sequence[Decision]
    ) -> str | None:
        during = [d for d in decisions if trial.start <= d.t - settings.window + 0.01 < trial.end]
        if not any(d.label for d in during):
            return None
        chosen = [d.intent for d in during if d.intent and d.intent in settings.items]
        return first_command(chosen, trial.label, settings.idle)


PARADIGM = Selector()
