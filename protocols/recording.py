"""A recording of any format, as the rest of the program sees it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .messages import Chunk, Floats, Marker, Samples, StreamInfo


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

    @classmethod
    def of(cls, stream: StreamInfo, data: Floats, markers: Sequence[Marker] = ()) -> "Recording":
        held = np.asarray(data, dtype=np.float32)
        ordered = tuple(sorted(markers, key=lambda marker: marker.index))
        return cls(stream, held.shape[1], lambda start, stop: held[:, start:stop], ordered)

    @property
    def seconds(self) -> float:
        return (self.samples + sum(lost for _, lost in self.gaps)) / self.stream.rate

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
