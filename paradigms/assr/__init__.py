"""Hearing one of several amplitude-modulated tones: the auditory steady-state response."""

from pydantic import Field

from ...decoding.stimulus import Stimulus
from ..steady_state.paradigm import AUDITORY, SteadySettings, SteadyState
from ..steady_state.stimulus import targets
from .instructions import INSTRUCTIONS


class AssrSettings(SteadySettings):
    harmonics: int = Field(default=1, ge=1, le=5)


class Assr(SteadyState[AssrSettings]):
    settings = AssrSettings
    instructions = INSTRUCTIONS
    electrodes = AUDITORY

    def stimulus(self, settings: AssrSettings) -> Stimulus:
        return targets(settings.labels, tones_hz=settings.frequencies)


PARADIGM = Assr()
