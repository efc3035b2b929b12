"""The recorder. A full or slow disk raises an alarm, and delays nothing else."""

import asyncio
import contextlib
from collections import deque
from pathlib import Path
from typing import BinaryIO

from ...protocols.journal import STREAM_OF, Batch, JournalEncoder
from ...protocols.messages import Alarm, Chunk, Gap
from ...robots.context import SessionContext
from ...runtime.actor import PeriodicActor
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ...runtime.mailbox import Mailbox

FLUSH_EVERY_S = 0.4  # so that a kill loses less than a second
SLOW_DISK_S = 1.0
MAX_UNWRITTEN_BYTES = 32_000_000
RECORDED = (Chunk, *STREAM_OF)

News = tuple[float, object]


class RecordingWriter:
    """The file, and what has not reached it yet. It outlives the recorder's restarts."""

    def __init__(self, path: Path, encoder: JournalEncoder, header: bytes) -> None:
        self.path = path
        self.encoder = encoder
        self.unwritten: deque[Batch] = deque()
        self.writing: asyncio.Future[None] | None = None
        self.alarm: str | None = None
        self.samples_written = 0
        self._size = 0
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self.file: BinaryIO = path.open("xb", buffering=0)
            self.append(header)
        except OSError as error:
            cause = "it exists, and is never overwritten" if path.is_file() else error.strerror
            raise InputError(
                f"Cannot record to {path}: {cause}. Choose another file with --record."
            ) from error

    def append(self, data: bytes) -> None:
        """All of it or none, so that the file always ends on a whole chunk."""
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                self.file.truncate(self._size)
                self.file.seek(self._size)
            raise
        self._size += len(data)

    async def write(self, batches: list[Batch], clock: Clock) -> None:
        """Off the loop. Leaves in `batches` what was not written."""

        def in_order() -> None:
            while batches:
                self.append(batches[0].headers + batches[0].body)
                self.samples_written += sum(count for _, count in batches.pop(0).spans)

        await clock.offload(in_order)

    def shed(self) -> list[Gap]:
        """Give up the oldest unwritten samples, once too many wait."""
        excess = sum(len(batch.body) for batch in self.unwritten) - MAX_UNWRITTEN_BYTES
        gaps: list[Gap] = []
        while excess > 0 and len(self.unwritten) > 1:
            oldest = self.unwritten.popleft()
            self.unwritten[0].headers = oldest.headers + self.unwritten[0].headers
            gaps += [Gap(*span, "the disk could not take them") for span in oldest.spans]
            excess -= len(oldest.body)
        return gaps

    def close(self) -> None:
        with contextlib.suppress(OSError), contextlib.closing(self.file):
            if not self.unwritten and (self.writing is None or self.writing.done()):
                self.append(self.encoder.end())


class RecorderActor(PeriodicActor[News]):
    """Wakes by the clock, not for each message: batches cost far less."""

    period_s = FLUSH_EVERY_S
    stop_timeout_s = 5.0

    def __init__(
        self, mailbox: Mailbox[News], context: SessionContext, writer: RecordingWriter
    ) -> None:
        super().__init__(mailbox)
        self._clock = context.clock
        self._bus = context.bus
        self.writer = writer
        self._dropped = 0
        self._writing_since = self._clock.now()

    async def tick(self) -> None:
        self._flush()

    async def stop(self) -> None:
        for _ in range(2):  # what is being written, then all the rest
            self._flush()
            if self.writer.writing:
                await asyncio.shield(self.writer.writing)

    def _flush(self) -> None:
        writer = self.writer
        if self.mailbox.dropped > self._dropped:
            self._dropped = self.mailbox.dropped
            self._bus.publish(Alarm("recorder-queue", "the recording has lost messages"))
        writer.unwritten.append(writer.encoder.encode(self.mailbox.drain()))
        for gap in writer.shed():
            self._bus.publish(gap)
        if writer.writing is None or writer.writing.done():
            self._writing_since = self._clock.now()
            writer.writing = asyncio.ensure_future(self._write())
        elif self._clock.now() - self._writing_since > SLOW_DISK_S:
            self._alarm("the disk is slow: the recording is behind")

    async def _write(self) -> None:
        writer = self.writer
        batches = list(writer.unwritten)
        writer.unwritten.clear()
        try:
            await writer.write(batches, self._clock)
        except OSError as error:
            writer.unwritten.extendleft(reversed(batches))
            self._alarm(f"cannot write the recording: {error.strerror}")
        else:
            if self._clock.now() - self._writing_since <= SLOW_DISK_S:
                self._alarm(None)

    def _alarm(self, text: str | None) -> None:
        if text != self.writer.alarm:
            self.writer.alarm = text
            self._bus.publish(Alarm("recorder", text))
