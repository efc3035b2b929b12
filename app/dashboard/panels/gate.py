"""The banner on every view: may the robot move, and why not."""

import math

from rich.style import Style

from ....protocols.control import Status
from .. import look
from ..live import Live
from ..text import Line, fit, length, sentence, widest, wrap
from .base import Panel

_BADGE_WIDTH = 15
_MOST_ALARM_LINES = 3
_STATES = {
    "DISARMED": ("○", look.GREY, "Press a to arm."),
    "ARMED": ("●", look.GREEN, ""),
    "HOLD": ("◆", look.AMBER, ""),
    "STOPPED": ("■", look.RED, "Press r to reset, then a to arm."),
}
_CARD = Style(bgcolor=look.SURFACE)


class GateBanner(Panel):
    greys_out = False

    def basis(self, live: Live) -> object:
        status = {**live.snapshot["status"], "seconds": live.silent_s}
        return status, live.snapshot["cue"], live.snapshot["panels"].get("banner")

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        status, cue = live.snapshot["status"], live.snapshot["cue"]
        if not (live.has_robot or live.silent_s):
            lines = _banner(live, width) + _alarms(status["alarms"], width)
            self.styles.height = len(lines)
            return lines
        if live.silent_s:
            colour, cue = look.VIOLET, None
            badge = ["? NO ANSWER", f"for {math.ceil(live.silent_s)} s"]
            reason = "The session is not answering. Watch the robot itself."
            detail = "All that is shown below is old."
        else:
            shape, colour, _ = _STATES[status["state"]]
            badge = [f"{shape} {status['state']}", "moving" if status["moving"] else ""]
            reason, detail = sentence(status["reason"]), _detail(status)

        cues = [cue["label"], f"cue · {math.ceil(cue['left_s'])} s"] if cue else []
        cue_width = min(widest(cues), width // 4) + 2 if cue else 0
        room = width - _BADGE_WIDTH - cue_width - 3
        words = [(text, look.STRONG) for text in wrap(reason, room)]
        if len(words) == 1:
            words.append((detail, look.MUTED))

        lines: list[Line] = []
        for row, (text, style) in enumerate(words[:4]):
            line = [
                ((badge[row] if row < 2 else "").center(_BADGE_WIDTH), look.badge(colour)),
                (f"  {fit(text, room)} ", style + _CARD),
            ]
            if cue:
                said = f" {fit(cues[row] if row < 2 else '', cue_width - 2)} "
                line.append((said, look.badge(look.BLUE)))
            lines.append(line)
        if self.screen.has_class("-tall"):
            lines = [rim := [(" " * length([span]), span[1]) for span in lines[0]], *lines, rim]
        lines += _banner(live, width) + _alarms(status["alarms"], width)
        self.styles.height = len(lines)
        return lines


def _detail(status: Status) -> str:
    if status["moving"]:
        return f"Doing: {status['moving']}"
    wanted = f"Wanted: {status['wanted']}. " if status["wanted"] else ""
    cannot_arm = status["state"] == "DISARMED" and not status["ready"]
    return wanted + ("" if cannot_arm else _STATES[status["state"]][2])


def _banner(live: Live, width: int) -> list[Line]:
    """What must not be forgotten for a moment, such as that the headset is synthetic."""
    if not (banner := live.snapshot["panels"].get("banner")):
        return []
    style = look.badge(look.AMBER) if banner["level"] == "warning" else look.MUTED
    return [[(fit(f" {text}", width), style)] for text in wrap(banner["text"], width - 2)[:2]]


def _alarms(alarms: list[str], width: int) -> list[Line]:
    rows = [
        ("" if row else "! ALARM", text)
        for alarm in alarms
        for row, text in enumerate(wrap(sentence(alarm), width - _BADGE_WIDTH - 2))
    ]
    if len(rows) > _MOST_ALARM_LINES:
        rows[_MOST_ALARM_LINES - 1 :] = [("", f"{len(alarms)} in all: see the System view.")]
    return [
        [(word.center(_BADGE_WIDTH), look.badge(look.RED)), (f"  {text}", look.BAD)]
        for word, text in rows
    ]
