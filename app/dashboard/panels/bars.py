"""The top and bottom lines."""

from textual import events

from .. import look
from ..keys import ARROWS, driving_keys, operator_keys
from ..live import Live
from ..text import Line, fit, flow, hint, length, minutes, spread, widest, wrap
from .base import Panel

_BRAND = " neurohelm  "


class Tabs(Panel):
    titles: tuple[str, ...] = ()
    front = ""

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        about = live.snapshot["about"]
        left: Line = [(_BRAND, look.KEY)]
        for title in self.titles:
            in_front = title == self.front
            left.append((f"[{title}]", look.STRONG) if in_front else (f" {title} ", look.MUTED))
        clock = f"{minutes(live.snapshot['status']['seconds'])} "
        right: Line = [
            ("● rec ", look.MUTED) if about["recording"] else ("no rec ", look.WARNING),
            (clock, look.TEXT),
        ]
        room = min(width - length(left) - length(right) - 4, widest([about["session"]]))
        name: Line = [(f"{fit(about['session'], room)}  ", look.TEXT)] if room > 0 else []
        return [spread(left, name + right, width)]

    async def on_click(self, click: events.Click) -> None:
        edge = len(_BRAND)
        for title in self.titles:
            if edge <= click.x < (edge := edge + len(title) + 2):
                await self.app.run_action(f"view({title!r})")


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
        self.styles.height = max(1, len(lines))
        return lines


class Hints(Panel):
    greys_out = False

    def basis(self, live: Live) -> object:
        return live.snapshot["about"], live.faults

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        parts = [[(" space STOP ", look.badge(look.RED))]]
        parts += [hint(key.name, key.hint) for key in operator_keys(live) if key.hint]
        parts.append(hint("tab", "view"))
        if arrows := "".join(ARROWS.get(key, "") for key in driving_keys(live)):
            parts.append(hint(arrows, "drive"))
        parts += [hint("[ ]", "threshold"), hint("- +", "speed")]
        if live.faults:
            parts.append(hint(f"1-{len(live.faults)}", "try a fault"))
        return flow(parts, width)[:1]
