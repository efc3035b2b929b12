"""Samples as an amplifier sends them: whole counts of its converter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats, Samples

Counts = NDArray[np.int32]

REPEATED = "the headset sends the same block again"


@dataclass(frozen=True, slots=True)
class CountRun:
    """Consecutive samples, (channels, samples)."""

    counts: Counts
    lost: int = 0  # samples missing just before these
    fault: str | None = None  # why they are not to be trusted


@dataclass(frozen=True, slots=True)
class Scale:
    uv_per_count: float
    bits: int

    @property
    def full_scale_uv(self) -> float:
        return self.uv_per_count * (2 ** (self.bits - 1) - 1)

    def microvolts(self, counts: Counts) -> Samples:
        return (counts * self.uv_per_count).astype(np.float32, order="C")

    def counts(self, microvolts: Floats) -> Counts:
        """Rails as the converter would. No converter sends NaN, so that rails too."""
        limit = 2 ** (self.bits - 1)
        exact = np.rint(np.divide(microvolts, self.uv_per_count, dtype=np.float64))
        return np.fmin(np.fmax(exact, -limit), limit - 1).astype(np.int32)
