"""Whether the live signal still looks like the one that a model was trained on."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..protocols.messages import Chunk, Floats, StreamInfo, Window
from .model import Model
from .montage import adapt, listed
from .quality import Limits
from .trials import Run
from .windows import BandWindower, Plan

KEY = "band_levels"  # in Model.arrays
BANDS = ((4, 8), (8, 13), (13, 30))
RECENT = 30  # windows of a second
MARGIN_DB = 3.0  # beyond the range that nine in ten of the calibration's windows lay in
SHARE = 0.25  # of the channels


def _plan(rate: float) -> Plan:
    bands = tuple(band for band in BANDS if band[0] < 0.4 * rate)
    return Plan(bands, 1.0, 1.0, order=2, limits=Limits(detached_uv=4000.0), spare=0.5)


def _decibels(window: Window) -> Floats:
    """(bands, channels); NaN for a faulty channel."""
    power = np.mean(window.data**2, axis=-1)
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def with_levels(model: Model, runs: Sequence[Run]) -> Model:
    """The model, with the range of each band's power on each channel of its training runs."""
    plan = _plan(model.rate)
    seen = [_decibels(w) for run in runs for w in run.windows(plan) if not w.problem]
    if not (seen and np.isfinite(seen).any(axis=0).all()):
        return model
    return replace(model, arrays={**model.arrays, KEY: np.nanpercentile(seen, [5, 95], axis=0)})


class DriftMeter:
    """Holds the band power of the last 30 s against the calibration's. No decision rests on it.

    `warning` says what has drifted, for as long as it has.
    """

    def __init__(self, model: Model, stream: StreamInfo, mains: float | None = None) -> None:
        self.stream, self.warning = stream, None
        self._channels, (self._low, self._high) = model.channels, model.arrays[KEY]
        source = adapt(stream, model.channels, model.rate, mains)
        self._windower = BandWindower(_plan(model.rate), source)
        self._recent = deque[Floats](maxlen=RECENT)

    @staticmethod
    def can_watch(model: Model) -> bool:
        """Older models do not hold their calibration's levels."""
        shape = 2, len(_plan(model.rate).bands), len(model.channels)
        return np.shape(model.arrays.get(KEY, ())) == shape

    def push(self, chunk: Chunk) -> str | None:
        """The warning, once, when a drift begins."""
        before = self.warning
        for window in self._windower.push(chunk):
            if not window.problem:
                middle = (self._low + self._high) / 2
                self._recent.append(np.where(np.isnan(now := _decibels(window)), middle, now))
                self.warning = self._judge() if len(self._recent) == RECENT else None
        return None if before else self.warning

    def _judge(self) -> str | None:
        level = np.median(self._recent, axis=0)
        beyond = level - np.clip(level, self._low, self._high)
        margin = MARGIN_DB / 2 if self.warning else MARGIN_DB  # so that it does not flicker
        (drifted,) = np.nonzero((np.abs(beyond) > margin).any(axis=0))
        if len(drifted) < SHARE * len(self._channels):
            return None
        band, channel = np.unravel_index(np.abs(beyond).argmax(), beyond.shape)
        worst, (low, high) = beyond[band, channel], BANDS[band]
        return (
            f"The signal at {listed((self._channels[i] for i in drifted), 2)} has drifted: "
            f"{low}-{high} Hz is up to {abs(worst):.0f} dB {'above' if worst > 0 else 'below'} "
            "the calibration's range. Check the electrodes. `calibrate --check` tests the model."
        )
