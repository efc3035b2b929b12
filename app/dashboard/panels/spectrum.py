"""The power spectrum of the channels that the decoder reads."""

import math

from textual.app import ComposeResult
from textual_plot import HiResMode, PlotWidget

from .. import look
from ..live import Live
from ..text import Line
from ..traces import BAND_HZ
from .base import Panel

_EVERY_S = 1.0  # of signal: the plot is the dearest thing on the screen, and changes slowly
_SPAN_DB = 40


class Spectrum(Panel):
    def __init__(self) -> None:
        super().__init__()
        self._plot = PlotWidget(allow_pan_and_zoom=False)
        self._plot.can_focus = False
        self._top_db = 0

    def compose(self) -> ComposeResult:
        yield self._plot

    def on_mount(self) -> None:
        self._plot.margin_top, self._plot.margin_bottom, self._plot.margin_left = 0, 1, 4

    def basis(self, live: Live) -> object:
        traces = live.traces
        return traces and (traces, traces.end // (_EVERY_S * traces.rate), live.flowing)

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        self._replot(live, look.BLUE if live.flowing and not live.silent_s else look.GREY)
        return []

    def _replot(self, live: Live, colour: str) -> None:
        used = [row for row, channel in enumerate(live.channels) if channel["used"]]
        spectrum = live.traces and live.traces.spectrum(used or list(range(len(live.channels))))
        self._plot.visible = bool(spectrum)
        if not spectrum:
            self.label("Spectrum", "needs 2 s of signal")
            return
        hertz, decibels = spectrum
        if not self._top_db - 15 < decibels.max() < self._top_db:
            self._top_db = 10 * math.ceil(decibels.max() / 10)
        floor = self._top_db - _SPAN_DB
        targets = _target_frequencies(live)
        self._plot.clear()
        self._plot.plot(hertz, decibels.clip(floor + 0.1), colour, HiResMode.BRAILLE)
        self._plot.scatter(targets, [self._top_db - 0.1] * len(targets), "▾", look.AMBER)
        self._plot.set_xlimits(0, BAND_HZ[1])
        self._plot.set_ylimits(floor, self._top_db)
        self._plot.set_xticks(range(0, int(BAND_HZ[1]), 10))
        self._plot.set_yticks(range(floor, self._top_db + 1, 20))
        peak = f"peak {hertz[decibels.argmax()]:.1f} Hz"
        self.label("Spectrum · dB by Hz", f"▾ targets · {peak}" if targets else peak)


def _target_frequencies(live: Live) -> list[float]:
    return [hertz for hertz in live.frequencies if 0 < hertz < BAND_HZ[1]]
