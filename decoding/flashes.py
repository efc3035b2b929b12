"""What a decoder of flashing items and the screen that flashes them agree on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

NEEDS = ("door", "food", "help", "lamp", "phone", "radio", "toilet", "tv", "window")
CANCEL_MARKER, CANCEL = "cancel?", "cancel"  # the question's marker, and the intent that says yes


@dataclass(frozen=True)
class FlashLayout:
    """The items of a selection, and which of them each flash lights."""

    items: tuple[str, ...] = NEEDS  # row by row
    flashes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # marker -> what it lights
    rounds: int = 0
    answer_s: float = 0.0  # how long after a flash the decoder looks for an answer
    pause_s: float = math.inf  # with no flash for so long, the decoder begins a new selection

    @classmethod
    def of(cls, decoder: object) -> "FlashLayout":
        """The `layout` of a decoder's settings. Without one, the nine needs and no flashes."""
        layout = getattr(decoder, "layout", None)
        return layout if isinstance(layout, cls) else cls()

    @property
    def columns(self) -> int:
        return math.ceil(math.sqrt(len(self.items)))
