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
from matplotlib.patches import Circle

from ...decoding.model import Plot
from ...protocols.text import printable
from ...robots.report import Proportion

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
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_TIME_UNITS = (("h", 3600), ("min", 60), ("s", 1))

Spans = Sequence[tuple[float, float]]


def plot(chart: Plot, small: bool = False) -> Markup:
    """A small one takes half of the page's width."""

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
        if len(names) > 1 and small:
            axes.figure.legend(drawn, names, loc="outside lower center", ncols=len(names))
        elif len(names) > 1:
            axes.legend(drawn, names, **_BESIDE)

    height = 3.0 if chart.kind == "line" else 1.2 + 0.22 * len(chart.x)
    return _svg(draw, *((2.4, _WIDTH / 2) if small else (height,)))


def proportions(rates: Mapping[str, Proportion]) -> Markup:
    """Bars with their 95 % intervals."""

    def draw(axes: Axes) -> None:
        for number, rate in enumerate(rates.values()):
            if rate.total:
                axes.barh(number, 100 * rate.share, 0.6, color=_COLOURS[number % len(_COLOURS)])
                axes.plot([100 * end for end in rate.interval], [number] * 2, "k|-", linewidth=1)
        axes.set_yticks(range(len(rates)), [*map(printable, rates)])
        axes.set(xlim=(0, 101), ylim=(len(rates) - 0.5, -0.5))
        axes.set_xlabel("share of trials (%), with its 95 % interval")

    return _svg(draw, 0.6 + 0.25 * len(rates))


def over_sessions(
    days: Sequence[str], y_label: str, series: Mapping[str, Sequence[Proportion | float | None]]
) -> Markup:
    """One point for each session. Proportions get their intervals, and the page's whole width."""
    shares = any(isinstance(x, Proportion) for values in series.values() for x in values)

    def draw(axes: Axes) -> None:
        for number, (name, values) in enumerate(series.items()):
            colour, shift = _COLOURS[number % len(_COLOURS)], 0.06 * number
            points = [(x + shift, y) for x, y in enumerate(values) if y is not None]
            for x, y in points:
                if isinstance(y, Proportion):
                    ends = [100 * end for end in y.interval]
                    axes.plot([x, x], ends, color=colour, linewidth=1)
            ys = [100 * y.share if isinstance(y, Proportion) else y for _, y in points]
            style = "os^D"[number % 4] + _DASHES[number % len(_DASHES)]
            axes.plot([x for x, _ in points], ys, style, color=colour, label=name, clip_on=False)
        every = 1 + (len(days) - 1) // (10 if shares else 4)
        axes.set_xticks(range(0, len(days), every), days[::every])
        axes.set(xlabel="session (by its day)", xlim=(-0.4, len(days) - 0.6))
        axes.set_ylim(0, 100 if shares else 1.1 * axes.get_ylim()[1])
        axes.set_title(printable(y_label), pad=9)  # clear of a point at 100 %
        if shares:
            axes.legend(**_BESIDE)

    return _svg(draw, 2.4) if shares else _svg(draw, 1.7, _WIDTH / 2)


def lanes(rows: Sequence[tuple[str, str, Spans]], seconds: float) -> Markup:
    """One named lane for each row of (name, colour, spans), over the session's time."""
    seconds = max(seconds, 1.0)
    thinnest = seconds / 500
    unit, unit_s = next(unit for unit in _TIME_UNITS if seconds >= 5 * unit[1] or unit[1] == 1)

    def draw(axes: Axes) -> None:
        for number, (_, colour, spans) in enumerate(rows):
            bars = [(a / unit_s, (b - a) / unit_s) for a, b in _merged(spans, thinnest)]
            axes.broken_barh(bars, (number - 0.35, 0.7), color=colour, linewidth=0)
        axes.set_yticks(range(len(rows)), [printable(name)[:40] for name, _, _ in rows])
        axes.set(xlim=(0, (seconds + 2 * thinnest) / unit_s), ylim=(len(rows) - 0.5, -0.5))
        axes.set_xlabel(f"time from the start ({unit})")
        axes.grid(axis="x", color="#e6e9ec")
        axes.set_axisbelow(True)

    return _svg(draw, 0.8 + 0.24 * len(rows))


def histogram(values_ms: Sequence[float]) -> Markup:
    def draw(axes: Axes) -> None:
        top = float(np.percentile(values_ms, 99.5))
        axes.hist(np.minimum(values_ms, top), bins=60, color=BLUE)
        axes.set(
            xlabel="latency (ms); the slowest 0.5 % share the last bar", ylabel="decisions (count)"
        )

    return _svg(draw, 2.0)


def path(
    scene: Mapping[str, Any], trail: Sequence[Sequence[float]], contacts: Sequence[Sequence[float]]
) -> Markup:
    """The robot's way, on its course if it has one. `scene` holds the fields of a Scene."""

    def draw(axes: Axes) -> None:
        for line in scene.get("limits", ()):
            axes.plot(*np.transpose(line), "--", color=GREY, linewidth=1)
        for number, line in enumerate(scene.get("walls", ())):
            axes.plot(*np.transpose(line), color="#1d252c", label=None if number else "wall")
        if goal := scene.get("goal"):
            axes.add_patch(Circle(goal[:2], goal[2], color=GREEN, alpha=0.3, label="goal"))
        x, y = np.transpose(trail[:: 1 + len(trail) // 5000])
        axes.plot(x, y, color=BLUE, linewidth=1.5, label="path")
        axes.plot(*trail[0], "o", color=GREEN, label="start")
        axes.plot(*trail[-1], "s", color=ORANGE, label="end")
        if contacts:
            axes.plot(*np.transpose(contacts), "X", color=RED, markersize=8, label="contact")
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.legend(**_BESIDE)

    return _svg(draw, 4.2)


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


def _svg(draw: Callable[[Axes], None], height: float, width: float = _WIDTH) -> Markup:
    with _styled():
        figure = Figure((width, height), layout="constrained")
        draw(figure.subplots())
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    drawing = text.getvalue()
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"', "", drawing[drawing.index("<svg") :], count=2))
