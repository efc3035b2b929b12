"""Lab Streaming Layer in: an EEG stream, and a marker stream beside it."""

import asyncio
import contextlib
import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...protocols.files.roles import StoredChannel, lsl_channels
from ...protocols.files.triggers import LiveTriggers
from ...protocols.files.units import choose_scales, parse_unit
from ...protocols.messages import Floats, Marker, Samples, StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.errors import InputError, LinkError
from ...runtime.plugins import require
from ..base import Block, Device, DeviceContext
from ..naming import OUR_SOURCE, choose_eeg, stream_roles
from ..wired import options_of
from .stamps import Stamps

_POLL_S = 0.005
_RESOLVE_S = 1.0
_WAIT_S = 2.0
_PROBE_S = 0.25
_BUFFER_S = 2  # by default, six minutes of old EEG would arrive as if live
_LOOK_FOR_MARKERS_S = 0.5
_FARTHEST_MARKER_S = 30.0
_DRIFTED_S = 0.05  # the EEG's stamps are this far from the clock


class _Options(Section):
    markers: str | None = None  # the name of the marker stream, or "none"


@dataclass
class _Inlet:
    handle: Any
    correction_s: float  # from the sender's clock to ours

    def pull(self, most: int) -> tuple[Any, Floats]:
        """What has arrived, without waiting, stamped by the sender's clock."""
        values, stamps = self.handle.pull_chunk(0.0, most)
        if len(stamps):
            with contextlib.suppress(RuntimeError):  # no new estimate yet
                self.correction_s = self.handle.time_correction(0.0)
        return values, np.asarray(stamps)


class LslDevice(Device):
    """liblsl's own recovery is off: it would hide a lost sender, then deliver old samples."""

    open_timeout_s = 15.0

    def __init__(self, uri: Uri, context: DeviceContext) -> None:
        self._name = uri.target
        self._marker_name = options_of(uri, _Options).markers
        self._clock, self._settings = context.clock, context.settings
        if context.settings.unit:
            parse_unit(context.settings.unit)
        self._lsl = require("pylsl", "lsl")
        self._eeg: _Inlet | None = None
        self._events: _Inlet | None = None
        self._finder: Any = None
        self._keeper: asyncio.Task[None] | None = None

    async def open(self) -> StreamInfo:
        self._ready: deque[Block] = deque()
        try:
            if self._marker_name != "none":
                self._finder = self._lsl.ContinuousResolver(forget_after=2.0)
            self._eeg = await self._clock.offload(lambda: self._subscribe(self._resolve()))
            self._stream = await self._clock.offload(self._describe, self._eeg)
            if (found := self._find_markers()) is not None:
                await self._follow(found)
                self.notes += (f"Taking markers from the LSL stream {found.name()!r}.",)
            self._eeg.handle.flush()
        except RuntimeError as error:  # all of pylsl's errors
            raise LinkError(f"the LSL stream does not answer ({error})") from error
        self._stamps = Stamps(self._stream.rate, self._created)
        self._unjudged: tuple[Samples, Floats] | None = None
        self._keeper = asyncio.create_task(self._keep_markers_coming())
        return self._stream

    async def read(self) -> Block:
        while not self._ready:
            await self._clock.sleep(_POLL_S)
            if self._eeg is None:
                raise LinkError("the link was closed")
            try:
                values, stamps = self._eeg.pull(math.ceil(self._stream.rate / 4))
            except RuntimeError as error:
                raise LinkError("the LSL stream has ended") from error
            if len(stamps):
                self._take(np.asarray(values).T[self._rows], stamps, self._eeg.correction_s)
        block, count = self._ready.popleft(), len(self._stream.channels)
        markers = (*block.markers, *self._triggers.push(block.data[count:]))
        return replace(block, data=block.data[:count], markers=markers)

    async def close(self) -> None:
        if self._keeper:
            self._keeper.cancel()
        # Freeing these joins liblsl's threads, so the last reference is dropped off the loop.
        held = [self._eeg, self._events, self._finder]
        self._eeg = self._events = self._finder = None
        await self._clock.offload(held.clear)

    def _resolve(self) -> Any:
        seen = self._lsl.resolve_streams(_RESOLVE_S)
        if self._name:
            found = [info for info in seen if self._name in (info.name(), info.source_id())]
        else:
            found = [info for info in seen if info.type().upper() == "EEG"]
        if len(found) > 1:  # a sender often gives its EEG and its other signals one name
            found = [info for info in found if info.type().upper() == "EEG"] or found
        if len(found) > 1:
            choices = ", ".join(f"{info.source_id()!r} on {info.hostname()!r}" for info in found)
            raise InputError(f"Several LSL streams fit. Write lsl:SOURCE_ID with one of {choices}.")
        if not found:
            others = ", ".join(sorted(repr(info.name()) for info in seen)) or "none"
            raise LinkError(f"there is no LSL stream {self._name or 'of EEG'} (found: {others})")
        return found[0]

    def _subscribe(self, info: Any) -> _Inlet:
        handle = self._lsl.StreamInlet(info, max_buflen=_BUFFER_S, recover=False)
        correction_s = handle.time_correction(_WAIT_S)
        handle.open_stream(_WAIT_S)
        return _Inlet(handle, correction_s)

    def _describe(self, inlet: _Inlet) -> StreamInfo:
        info = inlet.handle.info(_WAIT_S)
        name, count = f"LSL stream {info.name()!r}", info.channel_count()
        if info.channel_format() == self._lsl.cf_string:
            raise InputError(f"{name} holds text. Name the EEG stream, and add ?markers=NAME.")
        if not (rate := self._settings.rate or info.nominal_srate()):
            raise InputError(f"{name} declares no rate. Set device.rate.")
        labels, units, kinds = (_of_channels(info, key, count) for key in ("label", "unit", "type"))
        pulled, _ = inlet.handle.pull_chunk(_WAIT_S, math.ceil(rate * _PROBE_S))
        if not len(pulled):
            raise LinkError(f"{name} sends no samples")
        probe = np.asarray(pulled, np.float64).T
        described = lsl_channels(list(map(StoredChannel, labels, units, kinds)))
        roles = stream_roles(self._settings, described, probe)
        eeg, (channels, notes) = choose_eeg(self._settings, name, labels, roles)
        scales, assumed = choose_scales(
            [described[row].unit for row in eeg], probe[eeg], self._settings.unit
        )
        # The trigger channels travel below the EEG, until `read` turns them into markers.
        lines = [row for row, role in enumerate(roles) if role.role in ("marker", "label")]
        self._triggers = LiveTriggers([roles[row] for row in lines], probe[lines])
        self._rows, self._scales = eeg + lines, np.append(scales, np.ones(len(lines)))[:, None]
        assumed = [note.replace("file", "stream") for note in assumed]
        self.notes = (*notes, *self._triggers.notes, *assumed)
        self._sender, self._created = info.name(), info.created_at()
        return StreamInfo(name, rate, channels)

    def _take(self, values: Floats, stamps: Floats, correction_s: float) -> None:
        data = (values * self._scales).astype(np.float32)
        if self._unjudged is not None:
            data, every = np.hstack([self._unjudged[0], data]), np.append(self._unjudged[1], stamps)
        else:
            every = stamps
        # Corrected stamps would step at each new estimate, and a step looks like a loss.
        parts = self._stamps.judge(stamps, self._lsl.local_clock() - correction_s)
        span = math.inf if self._stamps.counted else 0
        for part in parts:
            is_last = part is parts[-1]
            markers = self._pull_markers(every[part.start] + correction_s) if is_last else ()
            samples = data[:, part.start : part.stop]
            self._ready.append(Block(samples, part.lost, markers, part.fault, part.age_s, span))
        judged = parts[-1].stop if parts else 0
        self._unjudged = (data[:, judged:], every[judged:]) if judged < len(every) else None

    def _pull_markers(self, first_stamp: float) -> tuple[Marker, ...]:
        if self._events is None:
            return ()
        try:
            values, stamps = self._events.pull(64)
        except RuntimeError:  # its sender may start again, and the EEG goes on meanwhile
            self._events = None
            return ()
        markers = []
        for (label, *_), stamp in zip(values, stamps + self._events.correction_s, strict=True):
            # Either stream may be stamped by a clock of its own. The last resort is its arrival.
            after = (stamp - first_stamp, stamp - self._stamps.local(first_stamp), 0.0)
            if abs(after[0] - after[1]) > _DRIFTED_S and abs(after[1]) < abs(after[0]):
                after = after[1:]
            after_s = next(seconds for seconds in after if abs(seconds) < _FARTHEST_MARKER_S)
            text = f"{label:g}" if isinstance(label, float) else str(label)
            markers.append(Marker(round(after_s * self._stream.rate), text))
        return tuple(markers)

    def _find_markers(self) -> Any:
        """The stream asked for, the one named after the EEG, or else the only one there is."""
        seen = self._finder.results() if self._finder else []
        wanted = self._marker_name or f"{self._sender}-markers"
        found = [info for info in seen if wanted in (info.name(), info.source_id())]
        if not found and not self._marker_name:
            foreign = (info for info in seen if not info.source_id().startswith(OUR_SOURCE))
            found = [info for info in foreign if info.type().lower() == "markers"]
        return found[0] if len(found) == 1 else None

    async def _follow(self, info: Any) -> None:
        with contextlib.suppress(RuntimeError):
            self._events = await self._clock.offload(self._subscribe, info)

    async def _keep_markers_coming(self) -> None:
        """A stimulus program often starts after the session, and more than once."""
        while True:
            await self._clock.sleep(_LOOK_FOR_MARKERS_S)
            if self._events is None and (found := self._find_markers()) is not None:
                await self._follow(found)


def _of_channels(info: Any, key: str, count: int) -> list[str]:
    """One value for each channel, however many the sender described."""
    values, channel = [], info.desc().child("channels").child("channel")
    while not channel.empty() and len(values) < count:
        values.append(channel.child_value(key))
        channel = channel.next_sibling("channel")
    return values + [""] * (count - len(values))
