"""Lines of styled text. Nothing here parses markup, so the session's text stays text."""

import re
from collections.abc import Iterable

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.style import Style

from .look import KEY, MUTED, TEXT

Line = list[tuple[str, Style]]

_BREAKS = re.compile(r"[\t\n\r\u2028\u2029]")
# Control codes, changes of writing direction, and lone surrogates, which cannot be encoded.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would act on."""
    return text if text.isprintable() else _UNSAFE.sub("\ufffd", _BREAKS.sub(" ", text))


def fit(text: str, width: int) -> str:
    """Padded or cut to exactly `width` cells."""
    text = plain(text)
    if cell_len(text) > width > 0:
        return set_cell_size(text, width - 1) + "…"
    return set_cell_size(text, max(width, 0))


def wrap(text: str, width: int) -> list[str]:
    width = max(width, 2)
    lines = [""]
    for word in plain(text).split():
        for piece in chop_cells(word, width):
            if not lines[-1]:
                lines[-1] = piece
            elif cell_len(lines[-1]) + 1 + cell_len(piece) <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
    return lines


def widest(texts: Iterable[str]) -> int:
    return max((cell_len(plain(text)) for text in texts), default=0)


def length(line: Line) -> int:
    return sum(cell_len(plain(text)) for text, _ in line)


def spread(left: Line, right: Line, width: int) -> Line:
    """One part at each edge. The right one goes where both do not fit."""
    gap = width - length(left) - length(right)
    return [*left, (" " * gap, TEXT), *right] if gap > 0 else left


def flow(parts: Iterable[Line], width: int, gap: int = 2) -> list[Line]:
    """The parts side by side, on as few lines as they fit."""
    lines: list[Line] = []
    for part in parts:
        if lines and length(lines[-1]) + gap + length(part) <= width:
            lines[-1] += [(" " * gap, TEXT), *part]
        else:
            lines.append(list(part))
    return lines


def hint(key: str, meaning: str) -> Line:
    return [(key, KEY), (f" {meaning}", MUTED)]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def minutes(seconds: float) -> str:
    whole = int(seconds)
    if whole >= 3600:
        return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{whole // 60}:{whole % 60:02}"
