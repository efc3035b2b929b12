"""The [page] section: the stimulus page."""

import ipaddress
import re
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, field_validator

from ...protocols.settings import Section

Need = Literal["always", "once-opened", "never"]  # when a hidden or closed page holds the gate
_COLOUR = re.compile("#[0-9a-fA-F]{6}|white|red|green|blue|yellow")


class PageSettings(Section):
    serve: bool = True
    needed: Need | None = None  # the default follows from the session
    open: bool | None = None  # in the browser, at the start
    port: int = Field(default=0, ge=0, le=65_535)  # 0 takes a free one
    network: StrictBool | str = False  # serve other devices too; or this machine's address there
    scene: Literal["map", "follow", "none"] = "map"  # "follow" keeps ahead at the top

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

    @field_validator("network")
    @classmethod
    def _one_address(cls, network: bool | str) -> bool | str:
        try:
            valid = isinstance(network, bool) or not ipaddress.IPv4Address(network).is_unspecified
        except ValueError:
            valid = False
        if not valid:
            raise ValueError('give true, or one address of this machine, such as "192.168.1.20"')
        return network
