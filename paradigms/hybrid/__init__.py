"""Flickers, each paired with a tone. The evidence of the two senses adds up."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from ...decoding.montage import Source, choose
from ..assr import Assr
from ..ssvep import Ssvep
from ..steady_state.paradigm import Frequencies, SteadySettings, SteadyState
from ..steady_state.spectrum import Modality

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
    electrodes = Ssvep.electrodes + Assr.electrodes

    def modalities(self, settings: HybridSettings, source: Source) -> list[Modality]:
        """Each sense reads its own electrodes, or all where it has none."""
        read = replace(source.stream, channels=source.channels)
        seeing, hearing = (choose(read, None, p.electrodes, None).picks for p in (Ssvep, Assr))
        return [
            Modality(settings.frequencies, settings.harmonics, seeing),
            Modality(settings.tones, 1, hearing, TONE_WEIGHT),
        ]


PARADIGM = Hybrid()
