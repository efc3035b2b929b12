"""Lab Streaming Layer in, for what is not EEG: another program's decisions, and markers."""

import contextlib
from collections import deque
from typing import Any

from ...headsets.naming import OUR_SOURCE
from ...protocols.messages import Notice
from ...robots.context import SessionContext
from ...runtime.clock import Clock
from ...runtime.errors import LinkError
from ...runtime.plugins import require
from ..decisions import DecisionSource, Reading

ANY = "any"
_POLL_S = 0.005
_RESOLVE_S = 0.5
_WAIT_S = 2.0
_BUFFER = 2  # seconds, or hundreds of samples where there is no rate
_FARTHEST_MARKER_S = 30.0


class LslSource(DecisionSource):
    """One stream, by its name or source_id. ANY is the only stream of the type Markers.

    liblsl's own recovery is off: it would hide a lost sender, then deliver old samples.
    """

    def __init__(self, name: str, clock: Clock) -> None:
        self.name = self._wanted = name
        self._clock = clock
        self._lsl = require("pylsl", "lsl")
        self._inlet: Any = None
        self._correction_s = 0.0  # from the sender's clock to ours
        self._ready: deque[tuple[Any, float]] = deque()

    async def open(self) -> None:
        self._ready.clear()
        try:
            self._inlet = await self._clock.offload(self._connect)
        except RuntimeError as error:  # all of pylsl's errors
            raise LinkError(f"the LSL stream {self.name!r} does not answer") from error

    async def read(self) -> Reading:
        await self._clock.sleep(0)  # a flood must not starve the other actors
        while not self._ready:
            await self._clock.sleep(_POLL_S)
            try:
                self._ready += zip(*self._inlet.pull_chunk(0.0, 256), strict=True)
            except RuntimeError as error:
                raise LinkError(f"the LSL stream {self.name!r} has ended") from error
            except UnicodeDecodeError:
                return Reading(["\N{REPLACEMENT CHARACTER}"])
            if self._ready:
                with contextlib.suppress(RuntimeError):  # no new estimate yet
                    self._correction_s = self._inlet.time_correction(0.0)
        values, stamp = self._ready.popleft()
        return Reading(values, self._lsl.local_clock() - stamp - self._correction_s)

    async def close(self) -> None:
        held, self._inlet = [self._inlet], None
        await self._clock.offload(held.clear)  # freeing it joins liblsl's threads

    def _connect(self) -> Any:
        found = [info for info in self._lsl.resolve_streams(_RESOLVE_S) if self._fits(info)]
        if len(found) != 1:
            count = "several LSL streams" if found else "no LSL stream"
            what = "of markers" if self._wanted == ANY else f"called {self._wanted!r}"
            raise LinkError(f"found {count} {what}")
        inlet = self._lsl.StreamInlet(found[0], max_buflen=_BUFFER, recover=False)
        self._correction_s = inlet.time_correction(_WAIT_S)
        info = inlet.info(_WAIT_S)
        labels, channel = [], info.desc().child("channels").child("channel")
        while not channel.empty():
            labels.append(channel.child_value("label").strip())
            channel = channel.next_sibling("channel")
        named = all(labels) and len(set(labels)) == len(labels) == info.channel_count() > 1
        self.name, self.labels = info.name(), tuple(labels) if named else ()
        inlet.open_stream(_WAIT_S)
        return inlet

    def _fits(self, info: Any) -> bool:
        if self._wanted == ANY:
            return info.type().lower() == "markers" and not info.source_id().startswith(OUR_SOURCE)
        return self._wanted in (info.name(), info.source_id())


async def take_markers(source: LslSource, context: SessionContext) -> None:
    """Put a stream's markers in the signal. Its sender may start late, and more than once."""
    said = None
    while True:
        try:
            await source.open()
            said = None
            context.bus.publish(Notice("info", "markers", f"taking those of {source.name!r}"))
            while True:
                (label, *_), age_s = await source.read()  # pyright: ignore
                age_s = age_s if abs(age_s) < _FARTHEST_MARKER_S else 0.0  # another clock's stamp
                text = f"{label:g}" if isinstance(label, float) else str(label)
                context.mark(text, context.clock.now() - age_s)
        except LinkError as error:
            if said != (said := str(error)):
                context.bus.publish(Notice("warning", "markers", said))
        finally:
            await source.close()
        await context.clock.sleep(0.2)
