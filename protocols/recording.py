"""A recording of any format, as the rest of the program sees it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Literal

import numpy as np

from .messages import Chunk, Floats, Marker, Samples, StreamInfo

Role = Literal["eeg", "marker", "label", "time", "ignore"]


@dataclass(frozen=True, slots=True)
class ChannelRole:
    """What a column or channel was taken for, and why."""

    name: str
    role: Role
    reason: str
    certain: bool = True


@dataclass(frozen=True)
class Recording:
    """`read(start, stop)` gives stored samples, which may still be on disk.

    Markers and chunks count lost samples too, as a live stream does. `read` does not.
    """

    stream: StreamInfo
    samples: int
    read: Callable[[int, int], Samples]
    markers: tuple[Marker, ...] = ()  # in order of index
    gaps: tuple[tuple[int, int], ...] = ()  # (stored position, samples lost just before it)
    notes: tuple[str, ...] = ()  # what the reader assumed, repaired or left out
    roles: tuple[ChannelRole, ...] = ()  # of all the file's columns or channels
    started: datetime | None = None  # in UTC; a time without a zone is taken as it stands
    start_s: float = 0.0  # in a recording of ours, the session's time of the first sample

    @classmethod
    def of(cls, stream: StreamInfo, data: Floats, markers: Sequence[Marker] = ()) -> "Recording":
        held = np.asarray(data, dtype=np.float32)
        ordered = tuple(sorted(markers, key=lambda marker: marker.index))
        return cls(stream, held.shape[1], lambda start, stop: held[:, start:stop], ordered)

    @property
    def seconds(self) -> float:
        return (self.samples + sum(lost for _, lost in self.gaps)) / self.stream.rate

    def with_short_gaps(self, longest_s: float) -> "Recording":
        """Each longer gap lasts one second. Markers stay with their samples."""
        rate = self.stream.rate
        short = max(1, round(rate))
        gaps, begins, cuts = [], [], []  # a cut: its end, and the samples removed before it
        lost_before = removed = 0
        for position, lost in self.gaps:
            too_long = lost > max(short, longest_s * rate)
            if too_long:
                begins.append(position + lost_before + short - 1)
                cuts.append((begins[-1] + lost - short, removed))
                removed += lost - short
            gaps.append((position, short if too_long else lost))
            lost_before += lost
        if not cuts:
            return self

        def moved(index: int) -> int:
            if (cut := bisect_right(begins, index) - 1) < 0:
                return index
            return begins[cut] + max(0, index - cuts[cut][0]) - cuts[cut][1]

        markers = []
        for marker in self.markers:
            index, length = moved(marker.index), round(marker.duration_s * rate)
            left = moved(marker.index + length) - index
            markers.append(
                Marker(index, marker.label, marker.duration_s if left == length else left / rate)
            )
        return replace(self, gaps=tuple(gaps), markers=tuple(markers))

    def chunks(self, size: int = 4096) -> Iterator[Chunk]:
        """The samples in order. Each marker comes once, with the first chunk that reaches it."""
        lost_at = dict(self.gaps)
        edges = sorted({0, self.samples, *lost_at})
        lost = sent = 0
        for first, last in pairwise(edges):
            lost += lost_at.get(first, 0)
            for start in range(first, last, size):
                stop, due = min(start + size, last), sent
                while due < len(self.markers) and (
                    stop == self.samples or self.markers[due].index < stop + lost
                ):
                    due += 1
                yield Chunk(
                    self.stream, start + lost, self.read(start, stop), self.markers[sent:due]
                )
                sent = due
