"""Charts as inline SVG. Their text stays text: Matplotlib escapes it, and reads no formulas."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...decoding.model import Plot
from ...protocols.text import printable

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#9aa3ab"
_COLOURS = [BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "neurohelm",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "legend.frameon": False,
}
_WIDTH = 9.0

Spans = Sequence[tuple[float, float]]


def plot(chart: Plot) -> Markup:
    def draw(axes: Axes) -> None:
        names = [printable(name) for name in chart.series]
        drawn: list[Any] = []
        for number, values in enumerate(chart.series.values()):
            colour = _COLOURS[number % len(_COLOURS)]
            if chart.kind == "line":
                dashes = _DASHES[number % len(_DASHES)]
                drawn += axes.plot(chart.x, values, dashes, color=colour, linewidth=1.3)
            else:
                height = 0.8 / len(names)
                places = np.arange(len(values)) + (number + 0.5) * height - 0.4
                drawn.append(axes.barh(places, values, height, color=colour))
        labels = [printable(chart.x_label), printable(chart.y_label)]
        if chart.kind == "bar":  # lying down, since the names can be long
            axes.set_yticks(range(len(chart.x)), [printable(str(x))[:60] for x in chart.x])
            axes.invert_yaxis()
            labels.reverse()
        axes.set(title=printable(chart.title), xlabel=labels[0], ylabel=labels[1])
        if len(names) > 1:
            axes.legend(drawn, names, loc="upper left", bbox_to_anchor=(1, 1))

    return _svg(draw, 3.0 if chart.kind == "line" else 1.2 + 0.22 * len(chart.x))


def lanes(rows: Sequence[tuple[str, str, Spans]], seconds: float) -> Markup:
    """One named lane for each row of (name, colour, spans), over the session's time."""
    thinnest = seconds / 500

    def draw(axes: Axes) -> None:
        for number, (_, colour, spans) in enumerate(rows):
            bars = [(start, end - start) for start, end in _merged(spans, thinnest)]
            axes.broken_barh(bars, (number - 0.35, 0.7), color=colour, linewidth=0)
        axes.set_yticks(range(len(rows)), [printable(name)[:40] for name, _, _ in rows])
        axes.set(xlim=(0, seconds + 2 * thinnest), ylim=(len(rows) - 0.5, -0.5), xlabel="seconds")
        axes.grid(axis="x", color="#e6e9ec")
        axes.set_axisbelow(True)

    return _svg(draw, 0.8 + 0.24 * len(rows))


def histogram(values_ms: Sequence[float]) -> Markup:
    def draw(axes: Axes) -> None:
        top = float(np.percentile(values_ms, 99.5))
        axes.hist(np.minimum(values_ms, top), bins=60, color=BLUE)
        axes.set(xlabel="milliseconds (the slowest 0.5 % share the last bar)", ylabel="decisions")

    return _svg(draw, 2.0)


def path(scene: Mapping[str, Any], trail: Sequence[Sequence[float]]) -> Markup:
    def draw(axes: Axes) -> None:
        for line in scene.get("limits", ()):
            axes.plot(*np.transpose(line), color=GREY, linewidth=1)
        x, y = np.transpose(trail[:: 1 + len(trail) // 5000])
        axes.plot(x, y, color=BLUE, linewidth=1.5)
        axes.plot(*trail[0], "o", color=GREEN, label="start")
        axes.plot(*trail[-1], "s", color=RED, label="end")
        axes.set_aspect("equal")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    return _svg(draw, 3.8)


def _merged(spans: Spans, thinnest: float) -> list[tuple[float, float]]:
    """Wide enough to see, and few enough to draw however long the session."""
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        end = max(end, start + thinnest)
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the browser has the glyphs that we lack
        yield


def _svg(draw: Callable[[Axes], None], height: float) -> Markup:
    with _styled():
        figure = Figure((_WIDTH, height), layout="constrained")
        draw(figure.subplots())
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    drawing = text.getvalue()
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"', "", drawing[drawing.index("<svg") :], count=2))
