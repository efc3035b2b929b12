"""The keys of [decoder] for gestures."""

from pydantic import Field

from ...decoding.paradigm import DecoderSettings


class GestureSettings(DecoderSettings):
    window: float = Field(default=1.6, ge=0.8, le=4)  # the longest gesture, with its lead-in
    step: float = Field(default=0.08, ge=0.01, le=0.3)
    idle: tuple[str, ...] = Field(default=("rest",), min_length=1)
    threshold: float | None = Field(default=None, gt=0, le=1)
    pause: float | None = Field(default=None, ge=0.2, le=2)  # the stillness that ends a gesture
