"""The keys of [decoder] for the motor paradigm."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ...decoding.erd import REFERENCE_S
from ...decoding.paradigm import DecoderSettings

EPOCH_S = 4.0  # Mochura's: -3.5 to +0.5 s

Hand = Literal["left", "right"]


class MotorSettings(DecoderSettings):
    free: ClassVar[frozenset[str]] = DecoderSettings.free | {"drift", "contrast", "effort"}

    hand: Hand | None = None
    drift: float = Field(default=12.0, ge=0)
    contrast: float = Field(default=0.3, ge=0, le=0.8)
    effort: float | None = Field(default=None, ge=0.5, le=10)
    vector: int = Field(default=1, ge=1, le=7)
    curve_rate: float = Field(default=128, ge=8, le=1000)

    @model_validator(mode="before")
    @classmethod
    def _erd_reads_a_whole_epoch(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"window": EPOCH_S, **values} if values.get("method") == "erd" else values

    @model_validator(mode="after")
    def _times_are_long_enough(self) -> Self:
        if self.method == "erd" and self.window <= REFERENCE_S:
            raise ValueError("erd compares a window with its first second, so lengthen window")
        if 0 < self.drift < 2 * self.window:
            raise ValueError("a drift under two windows would cancel movements; 0 turns it off")
        return self
