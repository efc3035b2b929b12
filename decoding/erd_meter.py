"""Live ERD, as feedback for the person. It needs no model, and no decision rests on it."""

import math

import numpy as np

from ..protocols.messages import Chunk, StreamInfo
from .montage import choose
from .windows import BandWindower, Plan

_PLAN = Plan(bands=((8.0, 30.0),), window_s=1.0, step_s=0.2)
_REFERENCE_WINDOWS = 75  # about the last 15 s of rest
_FEWEST_WINDOWS = 5
_OPPOSITE = {"left": ("C4",), "right": ("C3",), None: ("C3", "C4")}


class ErdMeter:
    """100 * (power - R) / R over the motor cortex, where R is the power at rest."""

    def __init__(self, stream: StreamInfo, hand: str | None, mains: float | None) -> None:
        self.stream = stream
        self._windower = BandWindower(_PLAN, choose(stream, None, _OPPOSITE[hand], mains))
        self._log_reference = 0.0
        self._rest_windows = 0

    def push(self, chunk: Chunk, resting: bool) -> list[float | None]:
        """A percentage for each new window, below 0 for ERD. None where it cannot be told."""
        return [
            None if window.problem else self._percent(float(np.mean(window.data**2)), resting)
            for window in self._windower.push(chunk)
        ]

    def _percent(self, power: float, resting: bool) -> float | None:
        log_power = math.log(max(power, 1e-12))  # averaged as logs, so one artefact weighs little
        if resting:
            self._rest_windows = min(self._rest_windows + 1, _REFERENCE_WINDOWS)
            self._log_reference += (log_power - self._log_reference) / self._rest_windows
        if self._rest_windows < _FEWEST_WINDOWS:
            return None
        return 100 * math.expm1(log_power - self._log_reference)
