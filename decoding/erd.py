"""Event-related desynchronisation and synchronisation (ERD, ERS), and Mochura's seven vectors.

A curve is 100 * (power - R) / R, with R the mean power of the epoch's first second.
"""

from typing import NamedTuple

import numpy as np

from ..protocols.messages import Floats

Band = tuple[float, float]

ERD: Band = (8, 12)
ERS: Band = (14, 22)
NARROW: tuple[Band, ...] = ((10, 12), (12, 16), (20, 24), (26, 30))  # ERD, ERS, ERD, ERS
REFERENCE_S = 1.0
SMOOTHING_S = 0.2  # 100 samples at 500 Hz


class Vector(NamedTuple):
    bands: tuple[Band, ...]
    hidden: tuple[int, ...]  # the layers of the network that goes with it
    statistics: bool = False  # in place of the curves themselves
    fractal: bool = False


VECTORS = {
    1: Vector((ERD, ERS), (400, 200, 100)),
    2: Vector((ERD,), (400, 200, 100)),
    3: Vector((ERD, ERS), (200,), statistics=True),
    4: Vector((ERD, ERS), (200,), statistics=True, fractal=True),
    5: Vector(NARROW, (200, 100), statistics=True),
    6: Vector(NARROW, (200, 100), statistics=True, fractal=True),
    7: Vector(NARROW[::2], (200, 100), statistics=True, fractal=True),
}


def curves(power: Floats, rate: float) -> Floats:
    """Squared, band-passed (..., samples) -> per cent change from the first second."""
    reference = power[..., : round(REFERENCE_S * rate)].mean(axis=-1, keepdims=True)
    return 100 * (power - reference) / np.maximum(reference, 1e-12)


def smoothed(curve: Floats, rate: float) -> Floats:
    """Under a triangular window, for plots."""
    triangle = np.bartlett(round(SMOOTHING_S * rate) + 2)[1:-1]
    return np.convolve(curve, triangle, "same") / np.convolve(np.ones_like(curve), triangle, "same")


def katz(curve: Floats) -> Floats:
    """The fractal dimension of (..., samples): log n / (log n + log(d / L)).

    L is the length of the curve's n steps, and d its greatest distance from the first point
    (Katz, Computers in Biology and Medicine 18(3), 1988).
    """
    steps = curve.shape[-1] - 1
    length = np.hypot(1, np.diff(curve)).sum(axis=-1)
    extent = np.hypot(np.arange(steps + 1), curve - curve[..., :1]).max(axis=-1)
    return np.log(steps) / np.log(steps * extent / length)


def vector(number: int, power: Floats, rate: float, curve_rate: float) -> Floats:
    """One of the seven, from the power in its bands: (bands, samples)."""
    kind, change = VECTORS[number], curves(power, rate)
    if not kind.statistics:
        return _resampled(change, round(change.shape[-1] * curve_rate / rate)).ravel()
    parts = [np.abs(change).mean(1), change.mean(1), change.var(1), change.min(1), change.max(1)]
    return np.concatenate([*parts, katz(change)] if kind.fractal else parts)


def _resampled(rows: Floats, samples: int) -> Floats:
    """Each new sample is the mean over its span, so that going down does not alias."""
    totals = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1, dtype=np.float64)
    edges = np.linspace(0, rows.shape[1], samples + 1)
    at_edges = [np.interp(edges, np.arange(len(total)), total) for total in totals]
    return np.diff(at_edges) / edges[1]
