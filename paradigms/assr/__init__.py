"""Hearing one of several amplitude-modulated tones: the auditory steady-state response."""

from pydantic import Field

from ...decoding.stimulus import Stimulus
from ..steady_state.paradigm import AUDITORY, SteadyState
from ..steady_state.settings import SteadySettings
from ..steady_state.stimulus import targets
from .instructions import INSTRUCTIONS


class AssrSettings(SteadySettings):
    harmonics: int = Field(default=1, ge=1, le=5)


class Assr(SteadyState[AssrSettings]):
    settings = AssrSettings
    # Every tone is heard all the time. Attention only changes how strongly, which `matched` learns.
    methods = tuple(dict.fromkeys(("matched", *SteadyState.methods)))
    instructions = INSTRUCTIONS
    electrodes = AUDITORY
    smooth_s = 0.0

    def loading(self, channels: int) -> float:
        """Few channels hold no noise reference, and whitening only cancels what they share."""
        return max(super().loading(channels), 4 / channels**2)

    def stimulus(self, settings: AssrSettings) -> Stimulus:
        return targets(settings.labels, tones_hz=settings.frequencies)


PARADIGM = Assr()
