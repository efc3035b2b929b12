"""Looking at one of several flickers: the steady-state visual evoked potential."""

from ...decoding.stimulus import Stimulus
from ..steady_state.paradigm import VISUAL, WAVEFORM, SteadyState
from ..steady_state.settings import SteadySettings
from ..steady_state.stimulus import targets
from .instructions import INSTRUCTIONS


class Ssvep(SteadyState[SteadySettings]):
    settings = SteadySettings
    instructions = INSTRUCTIONS
    thesis = ("hysteresis", *WAVEFORM)
    electrodes = VISUAL

    def stimulus(self, settings: SteadySettings) -> Stimulus:
        return targets(settings.labels, settings.frequencies)


PARADIGM = Ssvep()
