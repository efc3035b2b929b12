"""The top and bottom lines."""

from .. import look
from ..live import Live
from ..text import Line, fit, hint, length, minutes, spread, widest, wrap
from .base import Panel


class SessionClock(Panel):
    """The session's name, whether it records, and its time."""

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        about = live.snapshot["about"]
        right: Line = [
            ("● rec ", look.MUTED) if about["recording"] else ("no rec ", look.WARNING),
            (f"{minutes(live.snapshot['status']['seconds'])} ", look.TEXT),
        ]
        room = min(width - length(right) - 3, widest([about["session"]]))
        name: Line = [(f"{fit(about['session'], room)}  ", look.TEXT)] if room > 0 else []
        return [spread([], name + right, width)]


class Prompt(Panel):
    """A question, the answer to the last key, or else the stimulus page's address."""

    greys_out = False

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        lines: list[Line] = []
        if live.question:
            lines = [[(fit(f" {live.question}", width), look.badge(look.RED))]]
        elif live.message:
            lines = [[(f" {text}", look.WARNING)] for text in wrap(live.message, width - 2)[:3]]
        elif live.page:
            lines = [[(" ", look.TEXT), *hint("o", "opens "), (live.page, look.MUTED)]]
        if live.model.get("check_offered") and live.snapshot["status"]["state"] == "DISARMED":
            age = f" The model is {live.model['age']}. ", look.WARNING
            lines.append([age, *hint("m", "checks it in a minute, before you arm.")])
        self.styles.height = max(1, len(lines))
        return lines
