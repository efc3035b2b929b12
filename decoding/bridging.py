"""Fills a short gap in the samples.

A straight line would cut a notch into the mains hum, and gaps that come regularly would then
mix the hum down among the EEG's frequencies. So the hum is fitted before the gap and continued.
"""

from functools import lru_cache

import numpy as np

from ..protocols.messages import Floats
from .filters import MAINS_HZ

LONGEST_S = 0.02
MOST_SHARE = 0.05  # of a window
FIT_S = 0.3
SHORTEST_FIT_S = 0.06
_CLOCK_ERRORS = np.linspace(-0.025, 0.025, 11)  # a headset's clock shifts the hum too


def bridge(before: Floats, after: Floats, missing: int, rate: float) -> Floats:
    """The (channels, missing) samples between `before` (channels, samples) and the next one."""
    with np.errstate(invalid="ignore", over="ignore"):
        hum = _continued_hum(before, missing, rate)
        ends = before[:, -1] - hum[:, 0], after - hum[:, -1]
        return (np.linspace(*ends, missing + 2, axis=1) + hum)[:, 1:-1]


def _continued_hum(before: Floats, missing: int, rate: float) -> Floats:
    """From the last sample before the gap to the first after it. Zero where there is little."""
    if before.shape[1] < max(12, SHORTEST_FIT_S * rate):
        return np.zeros((len(before), missing + 2))
    # Differences weigh the hum above offsets, blinks and the slow EEG.
    slope = np.nan_to_num(np.diff(before[:, -round(FIT_S * rate) :]), posinf=0.0, neginf=0.0)
    bases, onward = _models(slope.shape[1] + 1, rate)
    weights = slope @ bases
    shares = (weights**2).sum(axis=2) / ((slope**2).sum(axis=1) + 1e-30)
    best = shares.sum(axis=1).argmax()
    return (weights[best] * (shares[best] > 0.5)[:, None]) @ onward[best, :, : missing + 2]


@lru_cache(maxsize=16)
def _models(samples: int, rate: float) -> tuple[Floats, Floats]:
    """For each frequency: an orthonormal basis of the hum's differences, and how each goes on."""
    t = np.arange(-samples + 1, round(LONGEST_S * rate) + 3) / rate
    bases, onward = [], []
    for hz in (mains * (1 + error) for mains in MAINS_HZ for error in _CLOCK_ERRORS):
        wave = np.exp(2j * np.pi * hz * t)
        # Harmonics that the rate folds into the EEG's band cannot be told from it.
        folded = [abs((n * hz + rate / 2) % rate - rate / 2) for n in (1, 2, 3)]
        waves = [wave**n * (at > 40) for n, at in enumerate(folded, 1)]
        waves.append(waves[0] * t * rate / samples)  # lets amplitude and frequency be a little off
        terms = np.vstack([np.real(waves), np.imag(waves)])
        basis, sizes, turn = np.linalg.svd(np.diff(terms[:, :samples]).T, full_matrices=False)
        kept = sizes > 0.01 * sizes[0]
        bases.append(basis * kept)
        onward.append((kept / (sizes + 1e-30))[:, None] * turn @ terms[:, samples - 1 :])
    return np.array(bases), np.array(onward)
