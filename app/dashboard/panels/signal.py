"""Traces and quality per channel. The pen sweeps as on a bedside monitor, so the picture rests."""

import numpy as np
from numpy.typing import NDArray
from rich.style import Style

from ....protocols.control import Channel
from ....protocols.messages import Floats
from .. import look
from ..braille import characters
from ..live import Live
from ..text import Line, fit, widest
from ..traces import KEPT_S, Traces
from .base import Paged

_DOTS_PER_S = 48
_UNREMARKABLE = ("good", "unknown", "unused")
_GAP_DOTS = 6  # blank ahead of the pen
_MOST_LANE_DOTS = 32
_SCALES_UV = [digit * 10**power for power in range(7) for digit in (1, 2, 3, 5)]
_QUALITY_WIDTH = 11
_RMS_WIDTH = 7


class SignalPanel(Paged):
    def __init__(self) -> None:
        super().__init__()
        self._scale_uv = 0

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        title = f"Signal · {_short(live.snapshot['about']['device'])}"
        channels, traces = live.channels, live.traces
        if not channels or traces is None:
            self.label(title)
            return [[("Waiting for the headset.", look.MUTED)]]

        lane = min(4 * height // len(channels), _MOST_LANE_DOTS)
        if lane < 8:
            lane = 4  # a row has one colour, so narrow lanes must not share rows
        order = list(range(len(channels)))
        if len(channels) > height:
            order.sort(key=lambda index: not channels[index]["used"])
        shown = order[self.window(len(order), 4 * height // lane)]
        name_width = min(widest(channel["name"] for channel in channels), 10)
        with_rms = width >= 70
        cells = max(4, width - name_width - 3 - _QUALITY_WIDTH - with_rms * _RMS_WIDTH)
        self._rescale(traces.data[shown, -round(2 * traces.rate) :])
        drawn = characters(_sweep(traces, shown, 2 * cells, lane, self._scale_uv))

        lines: list[Line] = [[]] * ((height - len(drawn)) // 2)
        for row, trace in enumerate(drawn):
            place = min((4 * row + 1) // lane, len(shown) - 1)
            channel = channels[shown[place]]
            verdict, style, ink = _quality(channel, live.flowing)
            if row != (place * lane + (lane - 1) // 2) // 4:
                lines.append([(" " * (name_width + 3) + trace, ink)])
                continue
            name = f"{'▸' if channel['used'] else ' '} {fit(channel['name'], name_width)} "
            line = [(name, look.TEXT if channel["used"] else look.MUTED), (trace, ink)]
            line.append((fit(f" {verdict}", _QUALITY_WIDTH), style))
            if with_rms and live.flowing:
                line.append((_microvolts(channel["rms_uv"]).rjust(_RMS_WIDTH), look.MUTED))
            lines.append(line)
        self.label(title, self._note(live, len(shown), with_rms))
        return lines

    def _note(self, live: Live, shown: int, roomy: bool) -> str:
        signal, total = live.snapshot["signal"], len(live.channels)
        parts = []
        if shown < total:
            poor = sum(channel["state"] not in _UNREMARKABLE for channel in live.channels)
            parts += [f"{poor} poor"] * bool(poor)
            parts.append(f"{self.first + 1}-{self.first + shown} of {total}, PgDn")
        if signal and (roomy or not parts):
            parts.append(f"{signal['rate']:g} Hz")
        if signal and roomy and signal["mains_hz"]:
            parts.append(f"mains {signal['mains_hz']:g} Hz")
        return " · ".join([*parts, f"±{self._scale_uv} µV"])

    def _rescale(self, recent: Floats) -> None:
        """Follow the typical channel, and only on a clear change: a blink must stand out."""
        sizes = np.abs(recent[np.isfinite(recent) & (recent != 0)])
        wanted = 3.5 * float(np.median(sizes)) if sizes.size else 50
        if not 0.45 * self._scale_uv < wanted < 1.3 * self._scale_uv:
            self._scale_uv = next((s for s in _SCALES_UV if s >= wanted), _SCALES_UV[-1])


def _sweep(
    traces: Traces, rows: list[int], width: int, height: int, scale_uv: float
) -> NDArray[np.bool_]:
    """Dots, `height` for each row. A column spans its samples' range, so no spike is missed."""
    per_column = traces.rate / max(_DOTS_PER_S, (width + 2) / KEPT_S)
    newest = int((traces.end - 1) / per_column)
    columns = np.arange(newest - width + _GAP_DOTS, newest + 1)
    edges = (columns * per_column).astype(int) - (traces.end - traces.data.shape[1])
    edges = edges.clip(0, traces.data.shape[1] - 1)
    level = ((1 - traces.data[rows] / scale_uv) * height / 2).clip(0, height - 0.5) // 1
    top = np.minimum.reduceat(level, edges, axis=1)[:, None, :-1]
    bottom = np.maximum.reduceat(level, edges, axis=1)[:, None, :-1]
    y = np.arange(height)[:, None]
    dots = np.zeros((len(rows), height, width), bool)
    dots[:, :, columns[:-1] % width] = (top <= y) & (y <= bottom)
    return np.pad(dots.reshape(-1, width), ((0, -len(rows) * height % 4), (0, 0)))


def _quality(channel: Channel, flowing: bool) -> tuple[str, Style, Style]:
    """The verdict, its style, and the trace's."""
    if not flowing:
        return "? no data", look.WARNING, look.MUTED
    if channel["state"] == "good":
        return "✓ good", look.GOOD, look.ACCENT if channel["used"] else look.MUTED
    if channel["state"] == "unknown":
        return "? unknown", look.MUTED, look.MUTED
    if channel["state"] == "unused":
        return "- unused", look.MUTED, look.MUTED
    if channel["state"] == "noisy":
        return "~ noisy", look.WARNING, look.WARNING
    return f"✗ {channel['state']}", look.BAD, look.BAD


def _microvolts(rms: float) -> str:
    if not np.isfinite(rms):
        return ""
    return f"{rms:.0f} µV" if rms < 999.5 else f"{min(rms / 1000, 999):.0f} mV"


def _short(uri: str) -> str:
    """A file by its name alone."""
    return uri.replace("\\", "/").rpartition("/")[2] if uri.startswith("file:") else uri
