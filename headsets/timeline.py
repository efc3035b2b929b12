"""Numbers a session's samples across gaps, reconnections and restarts."""

from dataclasses import replace

from ..protocols.messages import Chunk, Gap, Mark, Marker, StreamInfo
from .base import Block
from .loops import LoopDetector
from .timing import Timing


class Timeline:
    """`recorded` is for a file, whose samples and gaps are taken exactly as they are."""

    def __init__(self, silence_s: float, recorded: bool) -> None:
        self.stream: StreamInfo | None = None
        self.taken: float | None = None  # when the newest sample was measured
        self._silence_s = silence_s
        self._recorded = recorded
        self._timing: Timing
        self._loops: LoopDetector
        self._end = self._connection = 0
        self._rejoining = False

    def connect(self, stream: StreamInfo) -> None:
        if self.stream and self.taken is not None:
            self._end = round(self._end / self.stream.rate * stream.rate)
            self._connection += not self._recorded
            self._rejoining = not self._recorded
        if stream != self.stream:  # later stages tell a new layout by identity
            self.stream = stream
        self._timing = Timing(stream.rate, self._silence_s)
        self._loops = LoopDetector(stream.rate)

    @property
    def needs_reconnect(self) -> bool:
        """Whether the samples stay late, so that only a new connection can bring fresh ones."""
        return self._timing.needs_reconnect and not self._recorded

    def place(
        self, now: float, stopwatch: float, block: Block, marks: list[Mark]
    ) -> tuple[Gap | None, Chunk]:
        stream, timing, count = self.stream, self._timing, block.data.shape[1]
        assert stream is not None
        lost = block.lost + timing.advance(now, block) * (not self._recorded)
        reason = "lost on the way"
        if self._rejoining and self.taken is not None:
            lost = max(0, round((timing.taken - self.taken) * stream.rate) - count)
            reason, self._rejoining = "the headset was away", False
        gap = Gap(self._end, lost, reason) if lost else None
        start = self._end + lost
        self._end, self.taken = start + count, timing.taken
        markers = ()
        if block.markers or marks:
            markers = (
                *(replace(marker, index=start + marker.index) for marker in block.markers),
                *(self._marker(mark, now, stream.rate) for mark in marks),
            )
        fault = block.fault
        if not self._recorded:
            looping = self._loops.add(block.data, block.lost)
            fault = fault or looping or timing.problem
        chunk = Chunk(
            stream, start, block.data, markers, self._connection, fault, timing.taken, stopwatch
        )
        return gap, chunk

    def _marker(self, mark: Mark, now: float, rate: float) -> Marker:
        after_newest_s = (now if mark.at is None else mark.at) - self._timing.taken
        return Marker(max(0, self._end + round(after_newest_s * rate)), mark.label, mark.duration_s)
