"""The needs board, for a person with no browser: the view that the page draws too, in cells."""

import math
from typing import Any

from rich.cells import cell_len
from rich.style import Style

from .live import Live
from .look import AMBER, BLUE, GREEN, GREY, RED, STRONG, SURFACE, TEXT, WHITE, badge
from .panels.base import Panel
from .text import Line, fit, hint, wrap

BELL_EVERY_S = 1.0
BOARD_KEYS = {"enter": "acknowledge", "backspace": "cancel"}

_LIT = badge("#fff6d9")
_UNLIT = Style(color=WHITE, bgcolor=SURFACE, bold=True)
_PAUSED = Style(color=GREY, bgcolor=SURFACE)
_TARGET = Style(color=BLUE, bgcolor=SURFACE, bold=True)
_OUTCOMES = {
    "pending": ("{}?", Style(color=AMBER, bgcolor=SURFACE, bold=True)),
    "confirmed": ("✓ {}", badge(GREEN)),
    "cancelled": ("✗ {}", badge(RED)),
    "failed": ("! {}", badge(RED)),
}


class NeedsBoard(Panel):
    def on_mount(self) -> None:
        self.set_interval(BELL_EVERY_S, self._ring)  # whichever view is in front

    def _ring(self) -> None:
        live: Live | None = getattr(self.app, "live", None)
        if live and live.snapshot["panels"].get("board", {}).get("alarm"):
            self.app.bell()

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        board = live.snapshot["panels"]["board"]
        words, waiting = board["words"], ", ".join(said for said, _ in board["waiting"])
        self.label(words["title"])
        top: Line = []
        if calls := board["alarm"] or (waiting and f"{words['waiting']}: {waiting}"):
            key = f"  (enter: {words['acknowledge']})"
            text = _centred(_end_of(calls, width - cell_len(key)) + key, width)
            top = [(text, badge(RED if board["alarm"] else AMBER))]
        bottom = (
            hint("backspace", words["cancels"])
            if board["outcome"] == "pending"
            else [(_centred(_end_of(board["heading"], width), width), STRONG)]
        )
        heading: list[Line] = [top, [(_centred(board["prompt"], width), STRONG)]]
        if board["choice"] is None:
            cards = _grid(board, width, height - 3)
        else:
            form, style = _OUTCOMES[board["outcome"]]
            cards = _card(
                form.format(board["said"]), _LIT if board["lit"] else style, width, height - 3
            )
        return [*heading, *cards, bottom]


def _grid(board: dict[str, Any], width: int, height: int) -> list[Line]:
    count, columns = len(board["captions"]), board["columns"]
    rows = math.ceil(count / columns)
    gap = int(height >= 4 * rows - 1)
    card_width, card_height = (width + 2) // columns - 2, max((height + gap) // rows - gap, 1)
    lines: list[Line] = []
    for first in range(0, count, columns):
        places = range(first, min(first + columns, count))
        cards = [_card(*_face(board, place), card_width, card_height) for place in places]
        lines += [[]] * (gap if first else 0)
        for across in zip(*cards, strict=True):
            lines.append([part for line in across for part in (*line, ("  ", TEXT))])
    return lines


def _face(board: dict[str, Any], place: int) -> tuple[str, Style]:
    if place == board["target"]:
        form, style = "▶ {} ◀", _TARGET
    else:
        form, style = "{}", _UNLIT if board["working"] else _PAUSED
    return form.format(board["captions"][place]), _LIT if place in board["lit"] else style


def _card(caption: str, style: Style, width: int, height: int) -> list[Line]:
    words = wrap(caption, width - 2)[:height]
    texts = [""] * ((height - len(words)) // 2) + words
    return [[(_centred(text, width), style)] for text in texts + [""] * (height - len(texts))]


def _end_of(text: str, width: int) -> str:
    """The newest letters and requests come last, so a long line loses its beginning."""
    return text if cell_len(text) <= width else fit(text[::-1], width)[::-1]


def _centred(text: str, width: int) -> str:
    return fit(" " * ((width - cell_len(text)) // 2) + text, width)
