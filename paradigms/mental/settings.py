"""The keys of [decoder] for the mental paradigm."""

import re
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from ...decoding.paradigm import DecoderSettings


class MentalSettings(DecoderSettings):
    free: ClassVar[frozenset[str]] = DecoderSettings.free | {"smoothing", "relabel"}

    step: float = Field(default=0.5, ge=0.01, le=30)
    smoothing: float = Field(default=1.5, ge=0, le=10)
    relabel: dict[str, str] = Field(default_factory=dict)
    classifier: Literal["svm", "forest", "knn"] = "svm"
    selection: Literal["fresh", "top", "pca"] = "fresh"
    keep: int = Field(default=10, ge=1)
    budget_ms: float = Field(default=30.0, ge=1)

    @field_validator("relabel")
    @classmethod
    def _names_tracks(cls, relabel: dict[str, str]) -> dict[str, str]:
        if not all(re.fullmatch(r".+@\d+(\.\d+)?", track) for track in relabel):
            raise ValueError('name a track by its file and a second inside it, as in "day1.xdf@45"')
        return relabel
