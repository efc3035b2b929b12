"""BrainVision Recorder's Remote Data Access: little-endian messages, each led by a GUID."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

import numpy as np

from ...protocols.messages import Floats, Marker, Samples
from ..counts import REPEATED

PORT = 51244
MAX_MESSAGE_BYTES = 1 << 22
MAX_CHANNELS = 1024
OUT_OF_ORDER = "the blocks' numbers jump or run backwards"

_GUID = UUID("4358458E-C996-4C86-AF4A-98BBF6C91450").bytes_le
_HEADER = struct.Struct("<16sII")
_LAYOUT = struct.Struct("<Id")
_COUNTS = struct.Struct("<III")
_MARKER = struct.Struct("<IIIi")
_START, _INT16, _STOP, _FLOAT32, _KEEP_ALIVE = 1, 2, 3, 4, 10000
_LONGEST_LOSS_S = 60.0


@dataclass(frozen=True, slots=True)
class Start:
    rate: float
    channels: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Data:
    microvolts: Samples
    markers: tuple[Marker, ...] = ()  # their index counts from this block's first sample
    lost: int = 0
    fault: str | None = None


@dataclass(frozen=True, slots=True)
class Stop:
    pass


class RdaParser:
    """Drops a message that does not add up. The next block's number then shows the loss."""

    def __init__(self) -> None:
        self._unread = b""
        self._start: Start | None = None
        self._resolutions: Floats = np.empty(0, np.float32)
        self._last_block: int | None = None
        self._numbered = False
        self._markers: list[Marker] = []  # those of an empty block wait for samples

    def feed(self, data: bytes) -> list[Start | Data | Stop]:
        held, at = self._unread + data, 0
        events: list[Start | Data | Stop] = []
        while len(held) - at >= _HEADER.size:
            guid, size, kind = _HEADER.unpack_from(held, at)
            if guid != _GUID or not _HEADER.size <= size <= MAX_MESSAGE_BYTES:
                found = held.find(_GUID, at + 1)
                at = found if found >= 0 else len(held) - len(_GUID) + 1
            elif (found := held.find(_GUID, at + 1, at + size)) >= 0:
                at = found  # the size was wrong, or bytes are missing
            elif at + size > len(held):
                break
            else:
                if event := self._read(kind, held[at + _HEADER.size : at + size]):
                    events.append(event)
                at += size
        self._unread = held[at:]
        return events

    def _read(self, kind: int, body: bytes) -> Start | Data | Stop | None:
        try:
            if kind == _START:
                return self._read_start(body)
            if kind in (_INT16, _FLOAT32) and self._start:
                return self._read_data(body, "<i2" if kind == _INT16 else "<f4", self._start.rate)
        except (ValueError, struct.error):
            return None
        return Stop() if kind == _STOP and not body else None

    def _read_start(self, body: bytes) -> Start:
        self._start, self._last_block, self._markers = None, None, []
        self._numbered = False
        count, interval_us = _LAYOUT.unpack_from(body)
        resolutions = np.frombuffer(body, "<f8", count, _LAYOUT.size)
        names = body[_LAYOUT.size + 8 * count :].split(b"\0")
        if not (0 < count < len(names) and count <= MAX_CHANNELS and 10 <= interval_us <= 1e6):
            raise ValueError("an impossible layout")
        with np.errstate(all="ignore"):
            self._resolutions = resolutions.astype(np.float32)[:, None]
        channels = tuple(name.decode("cp1252", "replace") for name in names[:count])
        self._start = Start(round(1e6 / interval_us, 6), channels)
        return self._start

    def _read_data(self, body: bytes, dtype: str, rate: float) -> Data | None:
        block, points, marker_count = _COUNTS.unpack_from(body)
        values = np.frombuffer(body, dtype, points * len(self._resolutions), _COUNTS.size)
        self._markers += _read_markers(body[_COUNTS.size + values.nbytes :], marker_count, points)
        step = 1 if self._last_block is None else (block - self._last_block) % 2**32
        # The first block's number can be left over from an earlier run of the amplifier.
        self._last_block, self._numbered = block if self._numbered else None, True
        if not points:
            del self._markers[:-100]
            return None
        markers, self._markers = tuple(self._markers), []
        with np.errstate(all="ignore"):  # resolutions apply to floats too
            data = np.multiply(values.reshape(points, -1).T, self._resolutions, order="C")
        if step == 0:
            return Data(data, fault=REPEATED)
        if (lost := (step - 1) * points) > _LONGEST_LOSS_S * rate:
            return Data(data, markers, fault=OUT_OF_ORDER)
        return Data(data, markers, lost)


def _read_markers(body: bytes, count: int, points: int) -> list[Marker]:
    markers, at = [], 0
    for _ in range(count):
        size, position, _, _ = _MARKER.unpack_from(body, at)
        if size < _MARKER.size or at + size > len(body):
            raise ValueError("a marker overruns its message")
        kind, _, rest = body[at + _MARKER.size : at + size].partition(b"\0")
        if label := rest.partition(b"\0")[0] or kind:
            markers.append(Marker(min(position, points), _text(label)))
        at += size
    return markers


def _text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _message(kind: int, body: bytes = b"") -> bytes:
    return _HEADER.pack(_GUID, _HEADER.size + len(body), kind) + body


STOP, KEEP_ALIVE = _message(_STOP), _message(_KEEP_ALIVE)


def encode_start(start: Start, resolution_uv: float) -> bytes:
    count = len(start.channels)
    layout = _LAYOUT.pack(count, 1e6 / start.rate) + struct.pack("<d", resolution_uv) * count
    names = b"".join(name.encode("cp1252", "replace") + b"\0" for name in start.channels)
    return _message(_START, layout + names)


def encode_data(
    block: int, microvolts: Floats, resolution_uv: float, markers: Sequence[Marker] = ()
) -> bytes:
    parts = [
        _COUNTS.pack(block % 2**32, microvolts.shape[1], len(markers)),
        (microvolts.T / resolution_uv).astype("<f4", copy=False).tobytes(),
    ]
    for marker in markers:
        text = b"Stimulus\0" + marker.label.encode() + b"\0"
        parts += [_MARKER.pack(_MARKER.size + len(text), marker.index, 1, -1), text]
    return _message(_FLOAT32, b"".join(parts))
