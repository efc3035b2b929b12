"""The [decoder] table of ssvep, assr and hybrid."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ...decoding.paradigm import DecoderSettings


def _distinct(frequencies: tuple[float, ...]) -> tuple[float, ...]:
    if len({f"{hz:g}" for hz in frequencies}) < len(frequencies):
        raise ValueError("each target needs a frequency of its own")
    return frequencies


Frequencies = Annotated[
    tuple[Annotated[float, Field(ge=2)], ...],
    Field(min_length=1, max_length=64),
    AfterValidator(_distinct),
]


class SteadySettings(DecoderSettings):
    frequencies: Frequencies
    harmonics: int = Field(default=3, ge=1, le=5)

    @model_validator(mode="after")
    def _window_holds_cycles(self) -> Self:
        if self.window < (needed := max(0.25, 2 / min(self.frequencies))):
            raise ValueError(
                f"window is too short for these frequencies: give it {needed:.2f} s or more"
            )
        return self

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{hz:g}" for hz in self.frequencies)

    @property
    def stimuli(self) -> dict[str, tuple[float, ...]]:
        """Each key that lists one frequency per target."""
        return {"frequencies": self.frequencies}
