"""The [robot] section of the needs board, and the layout that it takes from [decoder]."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ...decoding.flashes import CANCEL, FlashLayout
from ...decoding.paradigm import DecoderSettings
from ...protocols.settings import Section
from ...runtime.errors import InputError, suggest
from ..base import RobotSettings
from .boards import BACK, BUILT_IN, Navigator, reachable
from .words import phrase_names, words

LONG_HOLD_S = 7 * 86_400.0
PAUSE_MARGIN_S = 0.3  # for a flash that reaches the screen late

Words = Annotated[str, Field(min_length=1, max_length=80)]
Sentences = Annotated[str, Field(min_length=1, max_length=400)]
Cells = Annotated[
    tuple[Annotated[str, Field(max_length=80)], ...], Field(min_length=1, max_length=63)
]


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
    board: str | None = None  # the first of boards that lead to boards; without, decoder.items
    boards: dict[str, Cells] = Field(default_factory=dict)
    captions: dict[str, Words] = Field(default_factory=dict)
    phrases: dict[str, Sentences] = Field(default_factory=dict)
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
        _require_known("phrases", phrases, phrase_names())
        return phrases

    @model_validator(mode="after")
    def _flashes_stand_apart(self) -> Self:
        if self.flash_seconds >= self.pace:
            raise ValueError("flash_seconds must be below pace, the time from flash to flash")
        return self

    @model_validator(mode="after")
    def _boards_exist(self) -> Self:
        if self.boards and not self.board:
            raise ValueError('boards needs the one to begin with, as in board = "home"')
        if self.board:
            _require_known("board", [self.board], {*BUILT_IN, *self.boards})
        for name in self.boards.keys() - self.linked.keys():
            raise ValueError(f"no board leads to boards.{name}. Add {name!r} to one's cells")
        return self

    @property
    def layout(self) -> FlashLayout:
        return self._layout

    def safety_defaults(self) -> dict[str, Any]:
        """Nothing moves, and the person cannot arm it again, so a dropout is waited out."""
        return {"long_hold": LONG_HOLD_S}

    def decoder_defaults(self) -> dict[str, Any]:
        """Where boards change, the decoder chooses a place, and the board says what is there."""
        return {"items": self._places} if self.board else {}

    def located(self, find: Callable[[str], str]) -> Self:
        found = {cell: find(name) if "." in name else name for cell, name in self.pictures.items()}
        return self.model_copy(update={"pictures": found})

    def for_decoder(self, decoder: DecoderSettings) -> Self:
        """A copy for the decoder's items. The keys that name an item are checked against them."""
        layout = FlashLayout.of(decoder)
        if self.board and not layout.rounds:
            layout = replace(layout, items=self._places)
        if self.board and len(layout.items) < self._most_cells:
            raise InputError(
                f"decoder.items has {len(layout.items)} places, but a board has "
                f"{self._most_cells} cells. Remove decoder.items."
            )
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
        copy = self.model_copy()
        copy._layout = layout
        for key in self.model_fields_set & {"captions", "pictures", "alarms", "actions"}:
            _require_known(key, getattr(self, key), copy.cells)
        for name in {*self.alarms, *self.actions} & set(self.linked):
            raise InputError(
                f"{name!r} opens a board, so it can have no alarm or action. Name its cells."
            )
        return copy

    @property
    def linked(self) -> Mapping[str, Sequence[str]]:
        """The boards that `board` leads to, itself included. Each of the user's has a way back."""
        own = {
            name: cells if name == self.board or BACK in cells else (*cells, BACK)
            for name, cells in self.boards.items()
        }
        return reachable(self.board, {**BUILT_IN, **own}) if self.board else {}

    @property
    def cells(self) -> tuple[str, ...]:
        """All that can be chosen, on any board."""
        linked = (cell for cells in self.linked.values() for cell in cells if cell)
        return tuple(dict.fromkeys(linked)) or self.layout.items

    def navigator(self) -> Navigator:
        linked = self.linked
        return Navigator(linked.get(self.board or "", self.layout.items), linked, self.board or "")

    def caption(self, item: str) -> str:
        tables = words(self.language)
        linked = tables["linked"] if self.board else {}
        return self.captions.get(item) or tables["captions"].get(
            item.lower(), linked.get(item, item)
        )

    def phrase(self, name: str) -> str:
        return self.phrases.get(name) or words(self.language)["phrases"][name]

    def is_urgent(self, item: str) -> bool:
        return item in self.alarms or item.lower() in self.alarms

    @property
    def _most_cells(self) -> int:
        return max(map(len, self.linked.values()))

    @property
    def _places(self) -> tuple[str, ...]:
        """A square number of them, as a matrix needs."""
        side = max(2, math.ceil(math.sqrt(self._most_cells)))
        return tuple(str(number + 1) for number in range(side**2))


def _require_known(key: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"robot.{key} names {name!r}, which is unknown. {suggest(name, known)}"
            )
