"""A recording as what an emulated headset measures."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..protocols.messages import Marker, Samples
from ..protocols.recording import Recording


class Playback:
    """Plays `rows` of a recording round and round, at the headset's rate. Other inputs read 0.

    `centred` takes off the electrodes' offsets, which would rail a headset of small range.
    """

    def __init__(
        self, recording: Recording, rows: Sequence[int], inputs: int, rate: float, centred: bool
    ) -> None:
        self.markers: list[Marker] = []  # those among the samples last taken, counted from there
        self._recording = recording
        self._rows = list(rows)
        self._inputs = inputs
        self._ratio = Fraction(rate / recording.stream.rate).limit_denominator(1000)
        self._pieces = self._read(centred)
        if self._ratio != 1:
            self._pieces = _resampled(self._pieces, self._ratio)
        self._ahead: list[tuple[int, str]] = []
        self._taken = 0
        self._held = next(self._pieces)

    def take(self, samples: int) -> Samples:
        while self._held.shape[1] < samples:
            self._held = np.hstack([self._held, next(self._pieces)])
        taken = np.zeros((self._inputs, samples), np.float32)
        taken[: len(self._rows)], self._held = self._held[:, :samples], self._held[:, samples:]
        first, self._taken = self._taken, self._taken + samples
        self.markers = [Marker(max(0, i - first), x) for i, x in self._ahead if i < self._taken]
        self._ahead = [(index, label) for index, label in self._ahead if index >= self._taken]
        return taken

    def _read(self, centred: bool) -> Iterator[Samples]:
        position, offsets = 0, None
        while True:
            for chunk in self._recording.chunks():
                data = chunk.data[self._rows]
                if offsets is None:
                    offsets = np.nan_to_num(np.median(data, axis=1, keepdims=True)) * centred
                self._ahead += [
                    (round((position + marker.index - chunk.start) * self._ratio), marker.label)
                    for marker in chunk.markers
                ]
                position += data.shape[1]
                yield data - offsets


def _resampled(pieces: Iterator[Samples], ratio: Fraction) -> Iterator[Samples]:
    """Pieces overlap by the filter's length, so that their joins do not show."""
    from scipy.signal import resample_poly

    up, down = ratio.as_integer_ratio()
    margin = down * math.ceil(10 * max(up, down) / (up * down))
    held = np.pad(next(pieces), ((0, 0), (margin, 0)), mode="edge")
    while True:
        usable = (held.shape[1] - 2 * margin) // down * down
        if usable > 0:
            whole = resample_poly(held[:, : usable + 2 * margin], up, down, axis=1, padtype="mean")
            yield whole[:, margin * up // down : (margin + usable) * up // down]
            held = held[:, usable:]
        held = np.hstack([held, next(pieces)])
