"""Causal filters. SciPy designs them, and is loaded late: that takes a second."""

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats

Band = tuple[float | None, float | None]  # edges in Hz; None leaves that side open

MAINS_HZ = (50.0, 60.0)
NOTCH_WIDTH_HZ = 4.0
PASS = np.array([[1.0, 0, 0, 1, 0, 0]])


def butterworth(order: int, band: Band, rate: float) -> Floats:
    """Second-order sections, (sections, 6). An upper edge that the rate cannot carry is open."""
    from scipy import signal

    low, high = band
    if high is not None and high >= 0.49 * rate:
        high = None
    if not low and not high:
        return PASS
    edges, kind = ([low, high], "band") if low and high else (low or high, "high" if low else "low")
    return np.asarray(signal.butter(order, edges, kind, fs=rate, output="sos"))


def notch(hz: float, rate: float) -> Floats:
    """One second-order section, (1, 6)."""
    from scipy import signal

    if hz >= 0.49 * rate:
        return PASS
    return np.hstack(signal.iirnotch(hz, hz / NOTCH_WIDTH_HZ, rate))[None].astype(float)


def find_mains(raw: Floats, rate: float) -> float | None:
    """50 or 60, where one stands clearly out of (channels, samples) of unfiltered signal."""
    raw = raw[np.isfinite(raw).all(axis=1)]
    slope = np.diff(raw, axis=1)
    power = (np.abs(np.fft.rfft(slope * np.hanning(slope.shape[1]))) ** 2).sum(axis=0)
    hz = np.fft.rfftfreq(slope.shape[1], 1 / rate)
    around = power[(hz > 42) & (hz < 68)]
    peaks = [power[np.abs(hz - mains) <= 1].max(initial=0.0) for mains in MAINS_HZ]
    if around.size and max(peaks) > 15 * max(float(np.median(around)), min(peaks) / 3):
        return MAINS_HZ[int(np.argmax(peaks))]
    return None


class FilterBank:
    """Several band-pass filters with mains notches, run on all channels a block at a time.

    A linear filter maps its state and a block of input to its next state and a block of output,
    so one matrix product does the whole bank.
    """

    def __init__(
        self, bands: list[Floats], channels: int, rate: float, mains: float | None
    ) -> None:
        depth = max(len(sections) for sections in bands)
        self._bands = [np.vstack([s, *[PASS] * (depth - len(s))]) for s in bands]
        self._rate = rate
        self._state = np.zeros((len(bands), channels, 2 * (depth + len(MAINS_HZ))))
        self.set_mains(mains)

    def set_mains(self, mains: float | None) -> None:
        """Until the mains is known, both frequencies are notched."""
        notches = [notch(hz, self._rate) for hz in MAINS_HZ]
        if mains is not None:
            notches = [notch(mains, self._rate), PASS][:: 1 if mains < 55 else -1]
        self._step = np.array([_one_step(np.vstack([band, *notches])) for band in self._bands])
        self._blocks: dict[int, tuple[Floats, Floats]] = {}

    def clear(self, channels: NDArray[np.bool_]) -> None:
        self._state[:, channels] = 0.0

    def run(self, block: Floats) -> Floats:
        """(channels, samples) in, (bands, channels, samples) out. Meant for short blocks."""
        order, length = self._state.shape[2], block.shape[1]
        if length not in self._blocks:
            work = np.empty((*self._state.shape[:2], order + length))
            self._blocks[length] = self._matrix(length), work
        matrix, work = self._blocks[length]
        work[:, :, :order] = self._state
        work[:, :, order:] = block
        result = work @ matrix
        self._state = result[:, :, :order]
        return result[:, :, order:]

    def _matrix(self, length: int) -> Floats:
        order = self._state.shape[2]
        matrix = np.tile(np.eye(order + length), (len(self._bands), 1, 1))
        for sample in range(length):
            touched = [*range(order), order + sample]
            matrix[:, :, touched] = matrix[:, :, touched] @ self._step
        return matrix


def _one_step(sections: Floats) -> Floats:
    """The matrix from [state, input] to [next state, output], in transposed direct form II."""
    basis = np.eye(2 * len(sections) + 1)
    columns, x = [], basis[-1]
    for i, (b0, b1, b2, _, a1, a2) in enumerate(sections):
        y = b0 * x + basis[2 * i]
        columns += [b1 * x - a1 * y + basis[2 * i + 1], b2 * x - a2 * y]
        x = y
    return np.array([*columns, x]).T


class Resampler:
    """Windowed-sinc interpolation of one window to another rate.

    It reads the last `needs` samples and no later one, so its output lags by `LOBES` samples of
    the slower rate.
    """

    LOBES = 5

    def __init__(self, rate_in: float, rate_out: float, samples_out: int) -> None:
        ratio = rate_in / rate_out
        stretch = max(1.0, ratio)
        reach = int(np.ceil(self.LOBES * stretch))
        centres = reach + ratio * np.arange(samples_out)
        self._taps = centres.astype(int)[:, None] + np.arange(1 - reach, reach + 1)
        distance = (self._taps - centres[:, None]) / stretch
        weights = np.sinc(distance) * np.sinc(np.clip(distance / self.LOBES, -1, 1))
        self._weights = weights / weights.sum(axis=1, keepdims=True)
        self.needs = int(self._taps.max()) + 1

    def __call__(self, data: Floats) -> Floats:
        return np.einsum("...st,st->...s", data[..., self._taps], self._weights)
