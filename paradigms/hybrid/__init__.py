"""Flickers, each paired with a tone. The evidence of the two senses adds up."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from ...decoding.montage import Source, choose
from ...decoding.stimulus import Stimulus
from ..steady_state.paradigm import AUDITORY, VISUAL, SteadyState
from ..steady_state.settings import Frequencies, SteadySettings
from ..steady_state.spectrum import Modality
from ..steady_state.stimulus import targets
from .instructions import INSTRUCTIONS

TONE_WEIGHT = 0.6  # against a flicker's 1: the auditory response is the weaker


class HybridSettings(SteadySettings):
    tones: Frequencies

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.tones) != len(self.frequencies):
            raise ValueError("tones must hold one modulation rate for each of the frequencies")
        return self

    @property
    def stimuli(self) -> dict[str, tuple[float, ...]]:
        return {"frequencies": self.frequencies, "tones": self.tones}


class Hybrid(SteadyState[HybridSettings]):
    settings = HybridSettings
    instructions = INSTRUCTIONS
    electrodes = VISUAL + AUDITORY

    def modalities(self, settings: HybridSettings, source: Source) -> list[Modality]:
        """Each sense reads its own electrodes, or all where it has none."""
        read = replace(source.stream, channels=source.channels)
        seeing, hearing = (choose(read, None, own, None).picks for own in (VISUAL, AUDITORY))
        return [
            Modality(settings.frequencies, settings.harmonics, seeing),
            Modality(settings.tones, 1, hearing, TONE_WEIGHT),
        ]

    def stimulus(self, settings: HybridSettings) -> Stimulus:
        return targets(settings.labels, settings.frequencies, settings.tones)


PARADIGM = Hybrid()
