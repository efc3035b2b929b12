"""Covariance matrices as vectors in the tangent space at their mean.

The vector of C is the upper triangle of log(M^-1/2 C M^-1/2), with M the log-Euclidean mean
(Barachant, Bonnet, Congedo and Jutten, IEEE Trans. Biomed. Eng. 59(4), 2012).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats

MOST_DIMENSIONS = 21  # more channels are reduced to this many principal components
MOST_FOR_MEAN = 200  # matrices; more would hardly move the mean
SHRINKAGE = 1e-4  # keeps an average reference, or a doubled channel, from making C singular


def covariances(data: Floats, bad: Sequence[int] = ()) -> Floats:
    """Band-passed (bands, channels, samples) -> (bands, channels, channels).

    The rows and columns of `bad` channels are zero, which `Tangent` takes as missing.
    """
    signal = data.astype(np.float64)
    if bad:
        signal[:, list(bad)] = 0.0
    return signal @ signal.mT / signal.shape[-1]


def shrunk(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    power = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return matrices + (SHRINKAGE * power + 1e-12) * np.eye(size)


def completed(matrices: Floats, typical: Floats) -> Floats:
    """Fill in missing channels, as they relate to the others in the `typical` matrices."""
    missing = np.diagonal(matrices[..., 0, :, :], axis1=-2, axis2=-1) == 0
    if not missing.any():
        return matrices
    if matrices.ndim > 3:
        return np.stack([completed(one, typical) for one in matrices])
    known = np.flatnonzero(~missing)
    regression = np.linalg.solve(typical[:, known][:, :, known], typical[:, known]).mT
    change = (matrices - typical)[:, known][:, :, known]
    return typical + regression @ change @ regression.mT


def typical_covariances(matrices: Floats) -> Floats:
    """The plain mean of (windows, bands, channels, channels), each channel where it is present."""
    present = np.mean(np.diagonal(matrices, axis1=-2, axis2=-1) > 0, axis=0)
    scale = np.sqrt(np.where(present > 0, present, 1.0))
    return shrunk(matrices.mean(axis=0) / scale[:, :, None] / scale[:, None, :])


@dataclass(frozen=True)
class Tangent:
    reference: Floats  # (bands, channels, channels)
    whitening: Floats  # (bands, dimensions, channels)

    @classmethod
    def fit(cls, matrices: Floats) -> "Tangent":
        """From (windows, bands, channels, channels)."""
        from pyriemann.tangentspace import TangentSpace

        sample = matrices[:: -(-len(matrices) // MOST_FOR_MEAN)]
        typical = typical_covariances(sample)
        sample = shrunk(completed(sample, typical))
        bands, channels, _ = typical.shape
        basis = np.tile(np.eye(channels), (bands, 1, 1))
        if channels > MOST_DIMENSIONS:
            basis = np.linalg.eigh(typical)[1].mT[:, -MOST_DIMENSIONS:]
            sample = basis @ sample @ basis.mT
        space = TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})  # pyright: ignore[reportArgumentType]
        means = np.stack([space.fit(sample[:, band]).reference_ for band in range(bands)])
        reference = typical if channels > MOST_DIMENSIONS else means
        return cls(reference, _through(means, lambda values: values**-0.5) @ basis)

    def vectors(self, matrices: Floats) -> Floats:
        """(..., bands, channels, channels) -> (..., bands, entries)"""
        whole = shrunk(completed(matrices, self.reference))
        logarithms = _through(self.whitening @ whole @ self.whitening.mT, np.log)
        rows, columns, weights = _triangle(self.whitening.shape[1])
        return logarithms[..., rows, columns] * weights

    def falls(self, change: Floats) -> Floats:
        """Of a change of vectors, (..., bands, entries), the part in which sources lose power."""
        size = self.whitening.shape[1]
        rows, columns, weights = _triangle(size)
        matrices = np.zeros((*change.shape[:-1], size, size))
        matrices[..., rows, columns] = matrices[..., columns, rows] = change / weights
        values, vectors = np.linalg.eigh(matrices)
        negative = (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.mT
        return negative[..., rows, columns] * weights

    def gains(self) -> Floats:
        """(dimensions, bands * entries): how the vectors move as one channel's log power rises."""
        bands, size, _ = self.whitening.shape
        rows, columns, _ = _triangle(size)
        return np.tile((rows == columns) & (rows == np.arange(size)[:, None]), bands).astype(float)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {"tangent_reference": self.reference, "tangent_whitening": self.whitening}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Tangent":
        return cls(arrays["tangent_reference"], arrays["tangent_whitening"])


def _through(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(np.maximum(values, 1e-14))[..., None, :]) @ vectors.mT


@cache
def _triangle(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))
