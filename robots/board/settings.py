"""The [robot] section of the needs board, and the layout that it takes from [decoder]."""

from collections.abc import Collection
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ...decoding.flashes import CANCEL, FlashLayout
from ...decoding.paradigm import DecoderSettings
from ...protocols.settings import Section
from ...runtime.errors import InputError, suggest
from ..base import RobotSettings
from .words import PHRASES, caption, known

LONG_HOLD_S = 7 * 86_400.0
PAUSE_MARGIN_S = 0.3  # for a flash that reaches the screen late

Words = Annotated[str, Field(min_length=1, max_length=80)]


class BoardAction(Section):
    """What a confirmed choice sets off."""

    webhook: str | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _no_shell(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(values.get("command"), str):
            raise ValueError('no shell runs a command, so write a list: ["program", "argument"]')
        return values

    @model_validator(mode="after")
    def _one_thing_to_do(self) -> Self:
        if (self.webhook is None) == (self.command is None):
            raise ValueError("an action has either a webhook or a command")
        if self.webhook is not None:
            url = urlsplit(self.webhook)
            if url.scheme not in ("http", "https") or not url.hostname or url.port == 0:
                raise ValueError("a webhook is an address that starts with http:// or https://")
            if url.username is not None:
                raise ValueError("a webhook takes no user name or password; use a command for that")
        return self


class BoardSettings(RobotSettings):
    language: str = Field(default="en", pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*$")
    captions: dict[str, Words] = Field(default_factory=dict)
    phrases: dict[str, Words] = Field(default_factory=dict)
    pictures: dict[str, str] = Field(default_factory=dict)  # a built-in one's name, or a file
    speak: bool = True

    # Never over three flashes a second, the usual limit for photosensitive viewers.
    pace: float = Field(default=1.2, ge=0.4, le=10)
    flash_seconds: float = Field(default=0.3, ge=0.1, le=5)
    cancel_seconds: float = Field(default=4.0, ge=0, le=30)

    alarms: tuple[str, ...] = ("help",)
    down_seconds: float = Field(default=60.0, ge=1, le=86_400)
    actions: dict[str, BoardAction] = Field(default_factory=dict)
    action_timeout: float = Field(default=10.0, gt=0, le=60)

    _layout: FlashLayout = PrivateAttr(FlashLayout())

    @field_validator("phrases")
    @classmethod
    def _phrases_exist(cls, phrases: dict[str, str]) -> dict[str, str]:
        _require_known("phrases", phrases, PHRASES["en"])
        return phrases

    @model_validator(mode="after")
    def _flashes_stand_apart(self) -> Self:
        if self.flash_seconds >= self.pace:
            raise ValueError("flash_seconds must be below pace, the time from flash to flash")
        return self

    @property
    def layout(self) -> FlashLayout:
        return self._layout

    def safety_defaults(self) -> dict[str, Any]:
        """Nothing moves, and the person cannot arm it again, so a dropout is waited out."""
        return {"long_hold": LONG_HOLD_S}

    def for_decoder(self, decoder: DecoderSettings) -> Self:
        """A copy for the decoder's items. The keys that name an item are checked against them."""
        return self.showing(FlashLayout.of(decoder))

    def showing(self, layout: FlashLayout) -> Self:
        names = [item.lower() for item in layout.items]
        if len({*names, CANCEL}) <= len(names):
            raise InputError(
                f'decoder.items must differ in more than letter case, and "{CANCEL}" is taken. '
                "Rename the item; its caption can stay, under robot.captions."
            )
        if self.pace + PAUSE_MARGIN_S > layout.pause_s:
            raise InputError(
                f"With robot.pace = {self.pace:g}, each flash would begin a new selection. "
                f"Raise decoder.pause to {self.pace + PAUSE_MARGIN_S:g} or more."
            )
        for key in self.model_fields_set & {"captions", "pictures", "alarms", "actions"}:
            _require_known(key, getattr(self, key), layout.items)
        copy = self.model_copy()
        copy._layout = layout
        return copy

    def caption(self, item: str) -> str:
        return self.captions.get(item) or caption(item, self.language)

    def phrase(self, name: str) -> str:
        return self.phrases.get(name) or PHRASES[known(self.language)][name]

    def is_urgent(self, item: str) -> bool:
        return item in self.alarms or item.lower() in self.alarms


def _require_known(key: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"robot.{key} names {name!r}, which is unknown. {suggest(name, known)}"
            )


Layout = FlashLayout
