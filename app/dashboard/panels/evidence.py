"""Each class's evidence against the threshold."""

from rich.style import Style

from ....protocols.control import Scores
from .. import look
from ..live import Live
from ..text import Line, fit, sentence, widest, wrap
from .base import Panel


class EvidencePanel(Panel):
    def basis(self, live: Live) -> object:
        return dict(live.snapshot["decision"] or {}), live.flowing, live.model

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        about, decision = live.snapshot["about"], live.snapshot["decision"]
        title = f"Decoder · {about['paradigm']}"
        if live.model:
            title += f" · model {live.model['age']}"
        if decision is None:
            self.label(title)
            return [[("Waiting for the first window.", look.MUTED)]]
        self.label(title, f"┃ threshold {decision['threshold']:g}")
        if not live.flowing:
            return [[("? No samples to decode.", look.WARNING)]]
        if decision["problem"]:
            text = f"✗ {sentence(decision['problem'])}"
            return [[(part, look.WARNING)] for part in wrap(text, width)]

        values = {**decision["scores"], **decision["evidence"]}
        leaders = sorted(values, key=lambda label: (label != decision["intent"], -values[label]))
        labels = [label for label in values if label in leaders[:height]]
        names = {label: f"{label} {about['commands'].get(label, '')}".strip() for label in labels}
        name_width = min(widest(names.values()), width // 2 - 4)
        lines: list[Line] = []
        for label in labels:
            lines.append(_row(decision, label, values[label], fit(names[label], name_width), width))
            if 2 * len(labels) - 1 <= height:
                lines.append([])
        return lines


def _row(decision: Scores, label: str, value: float, name: str, width: int) -> Line:
    chosen = label == decision["intent"]
    # An idle label is not held to the threshold.
    contends = label in decision["evidence"] or not decision["evidence"]
    colour = look.GOOD if chosen else look.ACCENT if contends else look.MUTED
    cells = max(width - widest([name]) - 9, 1)
    return [
        ("▶ " if chosen else "  ", look.GOOD),
        (f"{name} ", look.STRONG if chosen else look.TEXT if contends else look.MUTED),
        *_bar(value, decision["threshold"] if contends else None, cells, colour),
        (f" {value:5.2f}", colour),
    ]


def _bar(value: float, threshold: float | None, cells: int, colour: Style) -> Line:
    filled = round(min(max(0, value), 1) * cells)
    marks = [("━", colour)] * filled + [("┄", look.FAINT)] * (cells - filled)
    if threshold is not None:
        marks[min(int(threshold * cells), cells - 1)] = ("┃", look.TEXT)
    return marks
