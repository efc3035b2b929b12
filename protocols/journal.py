"""A session's recording: one XDF file that holds all that a replay needs.

| stream | type | holds |
|---|---|---|
| the headset's name | EEG | raw microvolts; a jump in time is a gap; one stream per layout |
| markers | Markers | label, duration |
| decisions, verdicts, telemetry, events, gate | neurohelm | one message a row, as JSON |

Timestamps are seconds of signal. The `events` header holds the format version, the session's
settings and the model.
"""

import base64
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from . import xdf_writer as xdf
from .messages import (
    Alarm,
    Began,
    Chunk,
    Cue,
    Decision,
    Gap,
    GateStep,
    Marker,
    Notice,
    Quality,
    RobotLink,
    Scene,
    StreamInfo,
    Telemetry,
    Threshold,
    Verdict,
)

FORMAT_VERSION = 1
KIND = "neurohelm"


@dataclass(frozen=True, slots=True)
class Edge:
    """A chunk that brought more than samples. Between edges, the chunking does not matter."""

    layout: int  # which EEG stream, from 0
    start: int
    end: int
    connection: int
    fault: str | None
    markers: tuple[Marker, ...]


STREAM_OF: dict[type, str] = {
    Decision: "decisions",
    Verdict: "verdicts",
    GateStep: "gate",
    **dict.fromkeys((Telemetry, RobotLink, Scene), "telemetry"),
    **dict.fromkeys((Notice, Alarm, Cue, Gap, Quality, Began, Threshold, Edge), "events"),
}
_HIDDEN = "hidden"
_WEB_ADDRESS = re.compile(
    r'(https?://)(?:[^"/\s]*@)?([^"/?#\s\\]*)(?:[^"\s\\]|\\.)*', re.IGNORECASE
)
_MARKERS = "markers"
_TEXT_STREAMS = (_MARKERS, "decisions", "verdicts", "telemetry", "events", "gate")
_BOUNDARY_EVERY_S = 10.0
_QUALITY_EVERY_S = 2.0


@dataclass(slots=True)
class _Tally:
    first: float = 0.0
    last: float = 0.0
    count: int = 0

    def add(self, first: float, last: float, count: int) -> None:
        self.first = self.first if self.count else first
        self.last, self.count = last, self.count + count


@dataclass(slots=True)
class Batch:
    """`headers` must reach the file even where `body` cannot."""

    headers: bytes = b""
    body: bytes = b""
    spans: list[tuple[int, int]] = field(default_factory=list[tuple[int, int]])  # start, samples


class JournalEncoder:
    """A recording is shared, so it holds none of `secrets`, and of a web address only the host."""

    def __init__(self, secrets: Collection[str] = ()) -> None:
        self.samples = 0
        self._secrets = secrets
        self._ids = {name: number for number, name in enumerate(_TEXT_STREAMS, 1)}
        self._tallies = {number: _Tally() for number in self._ids.values()}
        self._stream: StreamInfo | None = None
        self._layout = -1
        self._state: tuple[int, str | None] | None = None
        self._clock_to_signal: float | None = None
        self._t = 0.0
        self._boundary_due = _BOUNDARY_EVERY_S
        self._scene: dict[str, Any] = {}
        self._quality: tuple[object, float] = (None, -math.inf)  # the last one's gist, and when

    def begin(
        self, settings: Mapping[str, Any], model: bytes | None, about: Mapping[str, str]
    ) -> bytes:
        desc = {
            "format_version": str(FORMAT_VERSION),
            **about,
            "session": _WEB_ADDRESS.sub(rf"\1\2/{_HIDDEN}", json.dumps(settings, default=str)),
            "model": base64.b64encode(model or b"").decode(),
        }
        headers = [xdf.file_header()]
        for name, number in self._ids.items():
            kind, channels = (
                ("Markers", ["label", "duration"]) if name == _MARKERS else (KIND, ["json"])
            )
            extra = desc if name == "events" else None
            headers.append(xdf.stream_header(number, name, kind, channels, 0, "string", extra))
        return b"".join(headers)

    def encode(self, news: Iterable[tuple[float, object]]) -> Batch:
        """`news` is messages in order, each with the clock's time."""
        batch, body = Batch(), list[bytes]()
        rows: dict[str, list[tuple[float, list[str]]]] = {name: [] for name in _TEXT_STREAMS}
        run: list[Chunk] = []
        for at, message in news:
            if isinstance(message, Chunk):
                if run and (message.start != run[-1].end or message.stream is not self._stream):
                    body.append(self._samples(run, batch))
                    run = []
                run.append(message)
                if not (message := self._follow(message, batch)):
                    continue
                rate = run[-1].stream.rate
                rows[_MARKERS] += [
                    (m.index / rate, [m.label, repr(m.duration_s)]) for m in message.markers
                ]
            elif isinstance(message, Began) and message.stage == "session":
                self._clock_to_signal = -at
            if self._clock_to_signal is not None:
                self._t = max(self._t, at + self._clock_to_signal)
            if (content := self._content(message)) is not None:
                t = message.t if isinstance(message, Decision) else self._t
                rows[STREAM_OF[type(message)]].append((t, [_to_json(content)]))
        if run:
            body.append(self._samples(run, batch))
        for name, new in rows.items():
            if new:
                self._tallies[self._ids[name]].add(new[0][0], new[-1][0], len(new))
                body.append(xdf.string_samples(self._ids[name], new))
        if self._t >= self._boundary_due:
            self._boundary_due = self._t + _BOUNDARY_EVERY_S
            body.append(xdf.boundary())
        batch.body = b"".join(body)
        return batch

    def end(self) -> bytes:
        return b"".join(
            xdf.stream_footer(number, tally.first, tally.last, tally.count)
            for number, tally in self._tallies.items()
        )

    @property
    def _eeg_id(self) -> int:
        return len(_TEXT_STREAMS) + 1 + self._layout

    def _follow(self, chunk: Chunk, batch: Batch) -> Edge | None:
        stream = chunk.stream
        if stream is not self._stream:
            self._stream, self._layout, self._state = stream, self._layout + 1, None
            self._tallies[self._eeg_id] = _Tally()
            desc = {"full_scale_uv": repr(stream.full_scale_uv)} if stream.full_scale_uv else {}
            batch.headers += xdf.stream_header(
                self._eeg_id, stream.name, "EEG", stream.channels, stream.rate, "float32", desc
            )
        self._clock_to_signal = chunk.end / stream.rate - chunk.arrived
        if not chunk.markers and self._state == (chunk.connection, chunk.fault):
            return None
        self._state = (chunk.connection, chunk.fault)
        return Edge(self._layout, chunk.start, chunk.end, *self._state, chunk.markers)

    def _samples(self, run: list[Chunk], batch: Batch) -> bytes:
        data = np.concatenate([chunk.data for chunk in run], axis=1)
        start, count, rate = run[0].start, data.shape[1], run[0].stream.rate
        self._tallies[self._eeg_id].add(start / rate, (start + count - 1) / rate, count)
        self.samples += count
        batch.spans.append((start, count))
        return xdf.numeric_samples(self._eeg_id, start / rate, data)

    def _content(self, message: object) -> dict[str, Any] | None:
        content = _plain(message)
        if isinstance(message, GateStep):
            event = content["event"] = _plain(message.event)
            if isinstance(message.event, Decision):  # they are in the decisions stream
                del event["scores"], event["evidence"]
        elif isinstance(message, Scene):  # only what changed: the walls stay where they are
            before, self._scene = self._scene, content
            content = {k: v for k, v in content.items() if k == "type" or before.get(k) != v}
        elif isinstance(message, Notice):
            for secret in self._secrets:
                content["text"] = content["text"].replace(secret, _HIDDEN)
        elif isinstance(message, Quality):
            gist = (message.problem, [channel.state for channel in message.channels])
            if gist == self._quality[0] and self._t < self._quality[1] + _QUALITY_EVERY_S:
                return None
            self._quality = (gist, self._t)
        return content


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(f.name for f in fields(kind) if f.name != "stopwatch")


def _plain(message: object) -> dict[str, Any]:
    content = {name: getattr(message, name) for name in _field_names(type(message))}
    content["type"] = type(message).__name__
    return content


def _unusual(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return _plain(value) if is_dataclass(value) else dict(value)  # pyright: ignore


_to_json = json.JSONEncoder(separators=(",", ":"), default=_unusual, check_circular=False).encode
