"""The keys of this session, and what the signs mean."""

from itertools import zip_longest

from .. import look
from ..keys import ARROWS, driving_keys, operator_keys
from ..live import Live
from ..text import Line, fit, length, widest, wrap
from .base import Paged, Panel

MARKER_KEYS = tuple("1234567890")
_COLUMN_WIDTH = 36
_Section = tuple[str, list[tuple[str, str]]]
_SIGNS: list[_Section] = [
    (
        "The gate",
        [
            ("○ DISARMED", "waits for you to arm"),
            ("● ARMED", "intents move the robot"),
            ("◆ HOLD", "waits out a problem"),
            ("■ STOPPED", "latched until you reset"),
        ],
    ),
    (
        "Signs",
        [
            ("▸", "the decoder reads this channel"),
            ("┃", "evidence must pass this mark"),
            ("▶", "the intent now"),
            ("~ !", "a warning, an alarm"),
        ],
    ),
]


class Help(Paged):
    greys_out = False

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        keys = [(k.key_display or k.key, k.tooltip) for k in operator_keys(live) if k.tooltip]
        sections: list[_Section] = [
            ("Keys", keys),
            ("Drive by hand, once armed", _driving(live)),
            ("Try a fault", list(live.faults.items())),
            *(_SIGNS if live.has_robot else ()),
        ]
        count = max(1, min(3, (width + 2) // (_COLUMN_WIDTH + 2)))
        column_width = (width + 2) // count
        blocks = [_block(section, column_width - 2) for section in sections if section[1]]
        columns: list[list[Line]] = [[] for _ in range(count)]
        for block in blocks:
            min(columns, key=len).extend([*block, []])
        lines: list[Line] = []
        for parts in zip_longest(*columns, fillvalue=[]):
            lines.append([])
            for part in parts:
                lines[-1] += [*part, (" " * (column_width - length(part)), look.TEXT)]
        del lines[-1]
        self.label("Help", "PgDn for more · esc closes" if len(lines) > height else "esc closes")
        return lines[self.window(len(lines), height)]


class DrivingKeys(Panel):
    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        self.label("Keys")
        return _block(("Arm with a, then hold a key", _driving(live)), width)


class MarkerKeys(Panel):
    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        self.label("Keys")
        return _block(("While it records", [("0-9", "set that marker"), ("q", "finish")]), width)


def _driving(live: Live) -> list[tuple[str, str]]:
    return [(ARROWS.get(key, key), does) for key, does in driving_keys(live).items()]


def _block(section: _Section, width: int) -> list[Line]:
    title, rows = section
    indent = widest(name for name, _ in rows) + 2
    return [
        [(title, look.STRONG)],
        *(
            [(fit("" if row else name, indent), look.KEY), (text, look.TEXT)]
            for name, meaning in rows
            for row, text in enumerate(wrap(meaning, width - indent))
        ),
    ]
