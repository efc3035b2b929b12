"""Detectors of a steady response at known frequencies. None needs training.

Each measures its statistic at the targets and at probe frequencies beside them, where only
background is. The contrast of the two is what tells a response from rest.
"""

from collections.abc import Sequence

import numpy as np

from ..protocols.messages import Floats

HARMONICS = 3
PROBES = (-4.0, -2.5, 2.5, 4.0)  # in frequency bins from the target


def harmonics(hz: float, rate: float, mains: Sequence[float], count: int = HARMONICS) -> list[int]:
    """The multiples of `hz` that lie under the Nyquist frequency and off the mains."""
    return [
        n
        for n in range(1, count + 1)
        if n == 1 or (n * hz < 0.48 * rate and all(abs(n * hz - m) > 1.0 for m in mains))
    ]


class Correlator:
    """Canonical correlation with sines and cosines (Lin et al. 2006), in each band of a bank."""

    def __init__(
        self, frequencies: Sequence[float], rate: float, samples: int, mains: Sequence[float]
    ) -> None:
        t = np.arange(samples) / rate
        self._references = np.zeros((samples, len(frequencies), 1 + len(PROBES), 2 * HARMONICS))
        for i, target in enumerate(frequencies):
            multiples = np.array(harmonics(target, rate, mains))
            for j, offset in enumerate((0.0, *PROBES)):
                phase = 2 * np.pi * np.outer(t, multiples * target + offset * rate / samples)
                basis = np.linalg.qr(np.hstack([np.sin(phase), np.cos(phase)]))[0]
                self._references[:, i, j, : basis.shape[1]] = basis

    def __call__(self, data: Floats) -> Floats:
        """(bands, channels, samples) -> squared correlations, (bands, targets, 1 + probes)."""
        bands, channels, samples = data.shape
        scatter = data @ data.mT
        ridge = 1e-6 * np.trace(scatter, axis1=1, axis2=2)[:, None, None] + 1e-12
        factor = np.linalg.cholesky(scatter + ridge * np.eye(channels))
        white = np.linalg.inv(factor) @ (data @ self._references.reshape(samples, -1))
        white = np.moveaxis(white.reshape(bands, channels, *self._references.shape[1:]), 1, -2)
        return np.linalg.eigvalsh(white.mT @ white)[..., -1]
