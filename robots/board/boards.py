"""The built-in boards, and a person's way through boards that lead to boards. Pure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

BLANK, HELP, BACK, UNDO = "", "help", "back", "undo"
SPACE, DELETE, SAY = "space", "delete", "say"
MOST_LETTERS = 200


def _framed(*cells: str, last: str = BACK) -> tuple[str, ...]:
    """Nine cells, with help and the way back always in the same places."""
    return (*cells[:2], HELP, *cells[2:], *[BLANK] * (7 - len(cells)), last)


_PLACES = ("head", "chest", "belly", "spine", "arm", "leg", "elsewhere")
_LETTERS = {"A-G": "ABCDEFG", "H-N": "HIJKLMN", "O-U": "OPQRSTU", "V-Z": "VWXYZ?."}
BUILT_IN: Mapping[str, tuple[str, ...]] = {
    "home": _framed("yes-no", "pain", "drink", "food", "toilet", "spell", "more", last=UNDO),
    "more": _framed("door", "window", "lamp", "phone", "radio", "tv", "turn"),
    "yes-no": _framed("yes", "no", "unsure"),
    "pain": _framed(*_PLACES),
    **dict.fromkeys(_PLACES, _framed("mild", "moderate", "severe", "unbearable")),
    "spell": _framed(*_LETTERS, SPACE, DELETE, SAY),
    **{name: _framed(*letters) for name, letters in _LETTERS.items()},
}
_TOLD = ("pain", *_PLACES)  # boards whose names are part of what is asked for
_STAYS = ("yes-no",)  # a conversation has more than one answer


@dataclass(frozen=True, slots=True)
class Pick:
    """What a cell does. `words` are the cells that make up a request, such as pain, head, mild."""

    kind: Literal["step", "request", "answer", "message", "undo"]
    words: tuple[str, ...] = ()


class Navigator:
    """`first` is the first board's cells. A cell that names one of `boards` opens it."""

    def __init__(
        self, first: Sequence[str], boards: Mapping[str, Sequence[str]], name: str
    ) -> None:
        self.text = ""  # spelt so far
        self._first, self._boards, self._name = tuple(first), boards, name
        self._opened: list[str] = []

    @property
    def cells(self) -> Sequence[str]:
        return self._boards[self._opened[-1]] if self._opened else self._first

    @property
    def trail(self) -> tuple[str, ...]:
        """The names of the boards that led here."""
        return (*([self._name] if self._name in (*_TOLD, *_STAYS, "spell") else []), *self._opened)

    def meaning(self, cell: str) -> Pick:
        """A plain board gives no cell a meaning of its own, whatever it is called."""
        trail = self.trail
        if not self._boards:
            return Pick("request", (cell,))
        if cell == UNDO:
            return Pick("undo", (cell,))
        if cell == SAY and self.text.strip():
            return Pick("message", (self.text.strip(),))
        if cell in (BACK, SPACE, DELETE, SAY) or cell in self._boards or self._is_letter(cell):
            return Pick("step", (cell,))
        if cell == HELP:
            return Pick("request", (cell,))
        kind = "answer" if trail and trail[-1] in _STAYS else "request"
        return Pick(kind, (*(name for name in trail if name in _TOLD), cell))

    def follow(self, cell: str) -> None:
        """The choice of this cell stands."""
        pick = self.meaning(cell)
        if pick.kind == "message":
            self.text = ""
        if pick.kind in ("request", "message") and cell != HELP:
            self._opened.clear()
        elif pick.kind != "step":
            return
        elif cell in self._opened:  # boards may lead round in a circle
            del self._opened[self._opened.index(cell) + 1 :]
        elif cell in self._boards:
            self._opened = [] if cell == self._name else [*self._opened, cell]
        elif cell == BACK:
            del self._opened[-1:]
        elif cell == DELETE:
            self.text = self.text[:-1]
        elif cell != SAY:
            self.text = (self.text + (" " if cell == SPACE else cell))[:MOST_LETTERS]
            del self._opened[len(self._opened) - (cell != SPACE) :]

    def _is_letter(self, cell: str) -> bool:
        return len(cell) == 1 and "spell" in self.trail


def reachable(first: str, boards: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
    """The first board and all that it leads to."""
    found: dict[str, Sequence[str]] = {}
    waiting = [first]
    while waiting:
        name = waiting.pop()
        found[name] = boards[name]
        waiting += [cell for cell in boards[name] if cell in boards and cell not in found]
    return found
