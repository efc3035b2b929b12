"""`file:PATH`: a recording, paced as it was recorded."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from ...protocols.files import open_recording
from ...protocols.messages import Chunk, StreamInfo
from ...protocols.recording import Recording
from ...protocols.uri import Uri
from ...runtime.errors import InputError
from ..base import Block, Device, DeviceContext

_LONGEST_GAP_S = 3600  # nobody waits out a longer one
_BLOCK_S = 0.04
_BLOCKS_PER_DISK_READ = 250


class FileDevice(Device):
    live = False
    recorded = True
    open_timeout_s = 300.0  # a long text file is parsed whole

    def __init__(self, uri: Uri, context: DeviceContext) -> None:
        self._path = uri.path
        if not self._path:
            raise InputError("file: needs a path, as in file:run1.edf.")
        self._clock, self._settings = context.clock, context.settings
        self._recording: Recording | None = None
        self._pieces: Iterator[Chunk] = iter(())
        self._block_samples = 1
        self._ready: deque[Block] = deque()
        self._queued = self._played = 0  # indices, lost samples included
        self._origin = 0.0  # the clock's time of index 0

    async def open(self) -> StreamInfo:
        if self._recording is None:
            self._recording = await self._clock.offload(self._load)
            self.notes = self._recording.notes
            self._block_samples = max(1, round(_BLOCK_S * self._recording.stream.rate))
            self._pieces = self._recording.chunks(self._block_samples * _BLOCKS_PER_DISK_READ)
        stream = self._recording.stream
        self._origin = self._clock.now() - self._played / stream.rate
        return stream

    async def read(self) -> Block | None:
        assert self._recording is not None, "open the device first"
        # A piece takes about a millisecond, and reading it here leaves no work to cancel.
        if not self._ready and (piece := next(self._pieces, None)):
            self._queue(piece)
        if not self._ready:
            return None
        block = self._ready[0]
        end = self._played + block.lost + block.data.shape[1]
        await self._clock.sleep_until(self._origin + end / self._recording.stream.rate)
        self._played = end  # only now, so that a cancelled read loses nothing
        return self._ready.popleft()

    async def close(self) -> None:
        """Nothing is held open between reads."""

    def _load(self) -> Recording:
        given = self._settings
        return open_recording(
            self._path,
            rate=given.rate,
            unit=given.unit,
            channels=given.channels,
            columns=given.columns,
            stream=given.stream,
        ).with_short_gaps(_LONGEST_GAP_S)

    def _queue(self, piece: Chunk) -> None:
        markers = deque(piece.markers)
        for start in range(piece.start, piece.end, self._block_samples):
            stop = min(start + self._block_samples, piece.end)
            due = []
            while markers and (markers[0].index < stop or stop == piece.end):
                marker = markers.popleft()
                due.append(replace(marker, index=marker.index - start))
            data = piece.data[:, start - piece.start : stop - piece.start]
            self._ready.append(Block(data, start - self._queued, tuple(due)))
            self._queued = stop
