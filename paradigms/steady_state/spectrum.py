"""The spectral lines at which a response shows, and the background around each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...decoding.filters import NOTCH_WIDTH_HZ, Band
from ...decoding.windows import Plan
from ...protocols.messages import Floats

HARMONIC_WEIGHTS = (1.0, 0.8, 0.5, 0.3, 0.2)
SPAN_HZ, SPAN_BINS = 8.0, 12  # the background of a line reaches this far on each side
NEAR_HZ = 3.0  # background this far from a line counts half
TAPER = 0.15
OFF_MAINS_HZ = NOTCH_WIDTH_HZ / 2


@dataclass(frozen=True)
class Modality:
    """One stimulus per target, and the channels (rows of a window) that respond to it."""

    frequencies: tuple[float, ...]
    harmonics: int
    rows: tuple[int, ...]
    weight: float = 1.0
    loading: float = 0.02  # how far the background's covariance is shrunk towards its diagonal


@dataclass(frozen=True)
class SpectralLine:
    target: int
    hz: float
    weight: float


@dataclass(frozen=True)
class WindowSpec:
    """What the detectors need to know of a window."""

    rate: float
    samples: int
    band: Band
    mains: tuple[float, ...]  # those that may be notched

    @classmethod
    def of(cls, plan: Plan, rate: float, mains: tuple[float, ...]) -> Self:
        return cls(rate, round(plan.window_s * rate), plan.bands[0], mains)

    def lines(self, modality: Modality) -> list[SpectralLine]:
        """Each target's harmonics, less those on the mains or past the band."""
        top = min(self.band[1] or self.rate, 0.48 * self.rate)
        return [
            SpectralLine(target, n * hz, HARMONIC_WEIGHTS[n - 1])
            for target, hz in enumerate(modality.frequencies)
            for n in range(1, modality.harmonics + 1)
            if n == 1 or (n * hz < top and all(abs(n * hz - m) > OFF_MAINS_HZ for m in self.mains))
        ]


class LineSpectrum:
    """Each line's Fourier coefficient on each channel, and the covariance of the bins near it."""

    def __init__(
        self, lines: Sequence[SpectralLine], spec: WindowSpec, shares: Sequence[float] = (1.0,)
    ) -> None:
        """There is one coefficient for each of `shares`: that last part of the window."""
        n, centres = spec.samples, np.array([[line.hz] for line in lines])
        self._taper = _taper(n)
        tapers = np.array([np.pad(_taper(round(s * n)), (n - round(s * n), 0)) for s in shares])
        phase = 2 * np.pi * centres * np.arange(n) / spec.rate
        waves = np.stack([np.cos(phase), np.sin(phase)], axis=1)
        self._waves = (waves[:, None] * tapers[:, None]).reshape(-1, n).T.copy()

        bin_hz = spec.rate / n
        reach = max(SPAN_BINS, round(SPAN_HZ / bin_hz))
        bins = np.round(centres / bin_hz).astype(int) + np.arange(-reach, reach + 1)
        hz, away = bins * bin_hz, np.abs(bins * bin_hz - centres)
        low, high = spec.band[0] or bin_hz, min(spec.band[1] or spec.rate, 0.49 * spec.rate)
        weights = (away > 1.2 * bin_hz) * (hz >= low) * (hz <= high) / (1 + (away / NEAR_HZ) ** 2)
        for mains in spec.mains:
            weights *= np.where(np.abs(hz - mains) > OFF_MAINS_HZ, 1.0, 1e-3)
        weights /= weights.sum(axis=1, keepdims=True) + 1e-12
        self.dof: Floats = 2 / ((weights**2).sum(axis=1) + 1e-12)  # of each covariance
        self._bins = bins.clip(0, n // 2)
        self._gains = np.sqrt(weights * np.abs(hz) / centres)[:, None]  # levels 1/f power

    def __call__(self, data: Floats) -> tuple[Floats, Floats]:
        """(channels, samples) -> (lines, channels, 2 * shares), (lines, channels, channels)"""
        coefficients = (data @ self._waves).reshape(len(data), len(self._bins), -1).swapaxes(0, 1)
        spectrum = np.fft.rfft(data * self._taper)
        near = np.ascontiguousarray(spectrum[:, self._bins].swapaxes(0, 1) * self._gains)
        parts = near.view(np.float64)
        return coefficients, parts @ parts.mT


def loaded(covariances: Floats, share: float) -> Floats:
    """With the diagonal raised by `share`, so that it can be inverted, zeroed channels and all."""
    raised = covariances.copy()
    diagonal = np.einsum("...ii->...i", raised)
    diagonal += share * diagonal + 1e-12
    return raised


def _taper(samples: int) -> Floats:
    """A Tukey window of unit energy."""
    from scipy.signal.windows import tukey

    window = tukey(2 * samples + 1, TAPER)[1::2]  # at the samples' middles, so that none is zero
    return window / np.linalg.norm(window)
