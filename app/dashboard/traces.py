"""The last seconds of signal, filtered for the eye. No decision rests on them."""

import math
from typing import Any

import numpy as np
from scipy import signal

from ...protocols.messages import Floats

BAND_HZ = (1.0, 48.0)
KEPT_S = 8.0
_MAINS_HZ = (50.0, 60.0)
_LEAST_RATE = 200.0  # faster signals are thinned towards this, after the low-pass
_SPECTRUM_S = 4.0


class Traces:
    def __init__(self, rate: float, channels: int) -> None:
        self._stride = max(1, int(rate / _LEAST_RATE))
        self._seen = 0
        self._sections = _display_filter(rate)
        self._state = np.zeros((len(self._sections), channels, 2))
        self._settled = np.zeros(channels, bool)
        self.rate = rate / self._stride
        self.end = 0  # how many samples `data` has taken in
        # Microvolts, (channels, samples), the newest last; NaN where there is no value.
        self.data = np.full((channels, math.ceil(KEPT_S * self.rate)), np.nan, np.float32)

    def push(self, raw: Floats) -> None:
        valid = np.isfinite(raw)
        first = raw[np.arange(len(raw)), valid.argmax(axis=1)]
        first = np.where(valid.any(axis=1), first, 0).astype(float)[:, None]
        if (fresh := ~self._settled).any():
            # Start as if the electrode's offset had always been there, so that it does not ring.
            self._state[:, fresh] = signal.sosfilt_zi(self._sections)[:, None] * first[fresh]
        self._settled = valid[:, -1]
        clean, self._state = signal.sosfilt(
            self._sections, np.where(valid, raw, first), zi=self._state
        )
        clean = np.where(valid, clean.clip(-1e9, 1e9), np.nan)
        kept = clean[:, -self._seen % self._stride :: self._stride]
        self._seen += raw.shape[1]
        self.end += kept.shape[1]
        joined = np.concatenate([self.data, kept], axis=1, dtype=np.float32)
        self.data = joined[:, -self.data.shape[1] :]

    def spectrum(self, rows: list[int]) -> tuple[Floats, Floats] | None:
        """Frequencies, and the rows' mean power density in dB (µV²/Hz). None until there is any."""
        segment = round(_SPECTRUM_S / 2 * self.rate)
        recent = self.data[rows, -max(segment, min(2 * segment, self.end)) :]
        recent = recent[np.isfinite(recent).all(axis=1)]
        if not recent.size:
            return None
        hertz, power = signal.welch(recent.astype(float), self.rate, nperseg=segment)
        shown = (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])
        return hertz[shown], 10 * np.log10(power.mean(axis=0)[shown] + 1e-12)


def _display_filter(rate: float) -> Floats:
    low, high = BAND_HZ
    parts: list[Any] = [signal.butter(2, min(low, rate / 10), "highpass", fs=rate, output="sos")]
    if high < 0.45 * rate:
        parts.append(signal.butter(4, high, fs=rate, output="sos"))
    notches = [signal.iirnotch(mains, 12, fs=rate) for mains in _MAINS_HZ if mains < rate / 2]
    return np.vstack([*parts, *(np.concatenate(notch) for notch in notches)], dtype=float)
