"""The [page] section: the stimulus page."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ...protocols.settings import Section

Need = Literal["always", "once-opened", "never"]  # when a hidden or closed page holds the gate
_COLOUR = re.compile("#[0-9a-fA-F]{6}|white|red|green|blue|yellow")


class PageSettings(Section):
    serve: bool = True
    needed: Need | None = None  # the default follows from the session
    open: bool | None = None  # in the browser, at the start
    port: int = Field(default=0, ge=0, le=65_535)  # 0 takes a free one

    waveform: Literal["sine", "square", "triangle", "saw"] = "sine"
    colour: tuple[str, ...] = Field(default=("white",), min_length=1)  # one for all, or one each
    contrast: float = Field(default=1.0, gt=0, le=1)

    volume: float = Field(default=0.3, gt=0, le=1)
    carriers: tuple[Annotated[float, Field(ge=100, le=8000)], ...] | None = None  # Hz
    directions: tuple[Annotated[float, Field(ge=-180, le=180)], ...] | None = None  # right is 90

    @field_validator("colour", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @field_validator("colour")
    @classmethod
    def _known_colours(cls, colours: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(_COLOUR.fullmatch, colours)):
            raise ValueError('a colour is white, red, green, blue, yellow or "#rrggbb"')
        return colours
