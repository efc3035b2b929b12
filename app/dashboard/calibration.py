"""A calibration: what the person is to do now, and the trials so far."""

import math
from typing import Any

from rich.style import Style

from . import look
from .large_text import large_text
from .live import Live
from .panels.base import Paged, Panel
from .text import Line, fit, flow, hint, length, widest, wrap

Request = dict[str, Any]

LAYOUT = """
CalibrationView { layout: grid; grid-size: 2 2; grid-columns: 1fr 1fr; grid-rows: 11 1fr; }
CalibrationView Guide, CalibrationView NeedsBoard { column-span: 2; }
CalibrationView NeedsBoard, CalibrationView.-flashing Trials { display: none; }
CalibrationView.-flashing SignalPanel { display: none; }
CalibrationView.-cueing { grid-rows: 3fr 2fr; }
CalibrationView.-flashing { grid-rows: 5 1fr; }
CalibrationView.-flashing NeedsBoard { display: block; }
"""

_OUTCOMES = {
    "ready": look.GREEN,
    "record-more": look.AMBER,
    "unsuited": look.RED,
    "decayed": look.RED,
}
_TRIAL_KEYS = "t redo · c relabel · del leave out"


class Guide(Panel):
    @staticmethod
    def press(key: str, live: Live) -> Request | None:
        action, _ = _offers(_state(live)).get(key, (None, None))
        return {"action": action} if action else None

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        state = _state(live)
        done = len(state["trials"])
        count = f"{done} of {done + state['owed']} trials"
        if state["owed"]:
            count += f" · {math.ceil(state['owed_s'] / 60)} min left"
        self.label(f"Calibration · {state['person']} · {count}")
        keys = flow([hint(key, meaning) for key, (_, meaning) in _offers(state).items()], width)
        headline, style, detail = _message(state, live)
        words = [[(text.center(width), style)] for text in wrap(headline, width)]
        if state["phase"] in ("countdown", "trial", "training"):
            room = height - len(keys) - len(words) - 1
            large = large_text(state["cue"], width - 2, room - 2) if state["cue"] else ()
            rows = [[(f" {row} ", style)] for row in large]
            rim: list[Line] = [[(" " * width, style)]]
            spare = max(room - len(rows) - bool(rows), 0)
            above, below = rim * (spare - spare // 2), rim * (spare // 2)
            words = [*above, *rows, *rim * bool(rows), *words, *below, _bar(state, width)]
        elif detail:
            words += [[(text, look.TEXT)] for text in wrap(detail, width)]
        if state["phase"] == "contact" and (impedance := state["impedance"]):
            style = look.WARNING if impedance["advice"] else look.MUTED
            told = f"Impedance: {impedance['text']}. {impedance['advice']}"
            words += [[(text, style)] for text in wrap(told, width)]
        room = height - len(keys)
        return [*(words + [[]] * room)[:room], *keys]


class Trials(Paged):
    def __init__(self) -> None:
        super().__init__()
        self._chosen: int | None = None  # None follows the newest

    def press(self, key: str, live: Live) -> Request | None:
        state = _state(live)
        if not (trials := state["trials"]):
            return None
        place = self._place(trials)
        trial, labels = trials[place], state["labels"]
        match key:
            case "up":
                self._chosen = max(0, place - 1)
            case "down":
                self._chosen = place + 1 if place + 2 < len(trials) else None
            case "n":
                order = [*range(place + 1, len(trials)), *range(place + 1)]
                self._chosen = next((i for i in order if trials[i]["suspect"]), self._chosen)
            case "t":
                return {"action": "redo", "trial": place + 1}
            case "delete" | "backspace" if trial["label"]:
                return {"action": "leave-out", "trial": place + 1}
            case "c" if trial["label"] in labels:
                label = labels[(labels.index(trial["label"]) + 1) % len(labels)]
                return {"action": "relabel", "trial": place + 1, "label": label}
            case "c" | "delete" | "backspace":
                return {"action": "relabel", "trial": place + 1, "label": trial["cue"]}
            case _:
                pass
        return None

    def turn(self, pages: int) -> None:
        self._chosen = max(0, (self.first if self._chosen is None else self._chosen) + pages * 8)

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        state = _state(live)
        if not (trials := state["trials"]):
            self.label("Trials")
            return [[("None yet.", look.MUTED)]]
        suspects = sum(bool(trial["suspect"]) for trial in trials)
        self.label(
            f"Trials ↑↓ · {suspects} suspect, n next" if suspects else "Trials ↑↓", _TRIAL_KEYS
        )
        place = self._place(trials)
        self.first = min(max(self.first, place - height + 1), place)
        names: Any = state.get("captions", {})
        label_width = min(widest([names.get(x, x) for x in state["labels"]]), width // 3)
        lines: list[Line] = []
        for i in range(len(trials))[self.window(len(trials), height)]:
            trial = trials[i]
            ink = look.STRONG if i == place else look.TEXT if trial["label"] else look.MUTED
            label = trial["label"] or trial["cue"]
            line: Line = [
                ("▸" if i == place else " ", look.KEY),
                (f"{i + 1:>3} {fit(names.get(label, label), label_width)} ", ink),
            ]
            remark, style = _remark(trial)
            lines.append([*line, (fit(remark, width - length(line)), style)])
        return lines

    def _place(self, trials: list[Any]) -> int:
        return len(trials) - 1 if self._chosen is None else min(self._chosen, len(trials) - 1)


def _state(live: Live) -> dict[str, Any]:
    return live.snapshot["panels"]["calibration"]


def _offers(state: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """Key -> its action and its meaning."""
    match state["phase"], state["verdict"]:
        case "contact", _:
            return {"enter": ("go", "begin")}
        case "paused", _:
            return {"enter": ("go", "go on")}
        case "training", _:
            return {}
        case "verdict", None:
            return {"enter": ("go", "record what is owed, and train again")}
        case "verdict", verdict:
            start = {"s": ("start", "start the session, disarmed")} if verdict["usable"] else {}
            return {**start, "m": ("more", "record more")}
        case _:
            return {"p": ("pause", "pause")}


def _message(state: dict[str, Any], live: Live) -> tuple[str, Style, str]:
    """The headline, its style, and what stands under it."""
    match state["phase"], state["verdict"]:
        case "contact", _:
            detail = "Sit still, and fix each electrode that is not good. No robot will move."
            if live.page and live.frequencies:
                detail += " The stimuli are on the page that o opens."
            return state["text"], look.STRONG, f"{state['preface']} {detail}"
        case "countdown", _:
            return state["text"], look.MUTED, ""
        case "trial", _:
            return state["text"], look.badge(look.BLUE), ""
        case (("waiting" | "paused"), _):
            return state["text"], look.badge(look.AMBER), "A trial that was cut short is repeated."
        case "verdict", None:
            return "The trials have changed.", look.badge(look.AMBER), ""
        case "verdict", verdict:
            return verdict["headline"], look.badge(_OUTCOMES[verdict["outcome"]]), verdict["advice"]
        case _:
            return state["text"], look.STRONG, ""


def _bar(state: dict[str, Any], width: int) -> Line:
    left_s = state["left_s"]
    figure = f"{state['share']:.0%}" if left_s is None else f"{math.ceil(left_s)} s"
    cells = max(width - 6, 0)
    full = round(state["share"] * cells)
    return [
        ("━" * full, look.ACCENT),
        ("─" * (cells - full), look.FAINT),
        (f"{figure:>6}", look.STRONG),
    ]


def _remark(trial: dict[str, Any]) -> tuple[str, Style]:
    if not trial["label"]:
        return "redone" if trial["redone"] else "left out", look.MUTED
    if trial["suspect"]:
        return f"? {trial['suspect']}", look.WARNING
    return "✓" if trial["label"] == trial["cue"] else f"✓ was {trial['cue']}", look.GOOD
