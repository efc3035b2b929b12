"""The keys of [decoder] for the selector, and what its markers mean."""

import math
import re
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...decoding.flashes import CANCEL, CANCEL_MARKER, NEEDS, FlashLayout
from ...decoding.paradigm import DecoderSettings

CANCEL_TAG = -1
_FLASH = re.compile(r"(?:Stimulus/)?S\s*([0-9]{1,3})")
_BOARD = {"mode": "single", "items": NEEDS, "rounds": 5, "pause": 4.0}


def flash_number(marker: str) -> int | None:
    """1 for `S  1`."""
    return int(found[1]) if (found := _FLASH.fullmatch(marker.strip())) else None


class SelectorSettings(DecoderSettings):
    # A model knows a person's blinks, and serves any board.
    free: ClassVar[frozenset[str]] = DecoderSettings.free | set(_BOARD)

    window: float = Field(default=1.0, ge=0.5, le=3)  # the time to answer a flash in
    idle: tuple[str, ...] = Field(default=("rest",), min_length=1)
    threshold: float | None = Field(default=None, ge=0.5, le=1)
    mode: Literal["single", "matrix"]
    items: tuple[str, ...] = Field(min_length=2, max_length=64)
    rounds: int = Field(ge=1, le=50)
    pause: float = Field(ge=0.5, le=60)  # this long between two flashes starts a new selection

    @model_validator(mode="before")
    @classmethod
    def _the_session_describes_the_board(cls, values: Any) -> Any:
        """Defaults count as given, or a model's items would stand in for those on the screen."""
        return {**_BOARD, **values}

    @model_validator(mode="after")
    def _items_make_a_board(self) -> Self:
        for item in self.items:
            if not item or item in (*self.idle, CANCEL):
                raise ValueError(f"items holds {item!r}, which cannot name an item. Rename it")
            if self.items.count(item) > 1:
                raise ValueError(f"items holds {item!r} twice. Give each item its own name")
        if self.mode == "matrix" and math.isqrt(len(self.items)) ** 2 != len(self.items):
            raise ValueError(
                f"a matrix needs a square number of items (4, 9, 16...), not {len(self.items)}. "
                'Change items, or set mode = "single"'
            )
        return self

    @property
    def lit(self) -> NDArray[np.bool_]:
        """(flashes of a round, items): which items `S  1`, `S  2`, ... show."""
        if self.mode == "single":
            return np.eye(len(self.items), dtype=bool)
        side = math.isqrt(len(self.items))
        rows, columns = np.divmod(np.arange(len(self.items)), side)
        return np.vstack([lines == np.arange(side)[:, None] for lines in (rows, columns)])

    @property
    def layout(self) -> FlashLayout:
        flashes = {
            f"S{number:3d}": tuple(np.flatnonzero(row).tolist())
            for number, row in enumerate(self.lit, 1)
        }
        return FlashLayout(self.items, flashes, self.rounds, self.window, self.pause)

    def tag(self, marker: str) -> int | None:
        """The row of `lit` for a flash, CANCEL_TAG, or None for any other marker."""
        if marker.strip() == CANCEL_MARKER:
            return CANCEL_TAG
        number = flash_number(marker)
        return number - 1 if number and number <= len(self.lit) else None
