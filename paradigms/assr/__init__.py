"""Hearing one of several amplitude-modulated tones: the auditory steady-state response."""

from pydantic import Field

from ..steady_state.paradigm import SteadySettings, SteadyState


class AssrSettings(SteadySettings):
    harmonics: int = Field(default=1, ge=1, le=5)


class Assr(SteadyState[AssrSettings]):
    settings = AssrSettings
    electrodes = (
        *("Cz", "FCz", "Fz", "C3", "C4"),
        *("T7", "T8", "TP7", "TP8", "TP9", "TP10", "M1", "M2"),
    )


PARADIGM = Assr()
