"""Reads back what `journal` wrote."""

import base64
import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.errors import InputError
from . import messages
from .files.xdf import read_streams
from .files.xdf_streams import Stream
from .journal import FORMAT_VERSION, KIND
from .messages import Chunk, Marker, StreamInfo
from .xdf_writer import MAGIC

Row = dict[str, Any]
_PIECE = 4096
_GATE_EVENTS = {kind.__name__: kind for kind in messages.GateEvent.__args__}


class NotOurs(InputError):
    """The file is EEG from another program, or from an export."""


class Journal:
    """`about` has the release, the session's name, when it started, and whether it decoded."""

    def __init__(self, path: Path) -> None:
        self.path = path
        foreign = path.is_file() and path.suffix.lower() != ".xdf" and not _is_xdf(path)
        streams = [] if foreign else read_streams(path)
        self._texts = {stream.name: stream for stream in streams if stream.kind == KIND}
        self._layouts = [stream for stream in streams if stream.kind == "EEG"]
        about = dict(self._texts["events"].desc) if "events" in self._texts else {}
        if "format_version" not in about:
            raise NotOurs(
                f"{path} was not recorded by a neurohelm session. "
                "To run on its EEG, use `neurohelm run SESSION --device file:...`."
            )
        if about["format_version"] != str(FORMAT_VERSION):
            raise InputError(
                f"{path} has format version {about['format_version']}, but this release reads "
                f"version {FORMAT_VERSION}. Upgrade neurohelm."
            )
        try:
            self.tables: dict[str, Any] = json.loads(about.pop("session"))
            self.model = base64.b64decode(about.pop("model")) or None
            del self.tables["version"]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise self._damaged("header") from error
        self.about = about

    def rows(self, name: str) -> Iterator[tuple[float, Row]]:
        """A stream's messages, each with its time in the signal and its class under "type".

        A Scene holds only the fields that changed.
        """
        if not (stream := self._texts.get(name)):
            return
        try:
            for t, (text,) in zip(stream.times()[1].tolist(), stream.rows, strict=True):
                yield t, json.loads(text)
        except (ValueError, RecursionError) as error:
            raise self._damaged(name) from error

    def chunks(self, cuts_s: Iterable[float] = ()) -> Iterator[Chunk]:
        """The EEG as the decoder got it. A chunk also starts at each of `cuts_s`."""
        all_edges = [row for _, row in self.rows("events") if row["type"] == "Edge"]
        cuts_s = list(cuts_s)
        for layout, stream in enumerate(self._layouts):
            edges = {edge["start"]: edge for edge in all_edges if edge["layout"] == layout}
            cuts = {*edges, *(edge["end"] for edge in edges.values())}
            cuts |= {round(t * stream.rate) for t in cuts_s}
            yield from _chunks(stream, edges, np.array(sorted(cuts)))

    def _damaged(self, part: str) -> InputError:
        return InputError(
            f"{self.path} is damaged in its {part}. `neurohelm export` saves its EEG."
        )


def _is_xdf(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC
    return False


def gate_event(row: Row, decisions: Mapping[float, Row]) -> messages.GateEvent:
    """`decisions` are the rows of that stream by their time, which hold the scores."""
    fields = {name: value for name, value in row.items() if name != "type"}
    kind = _GATE_EVENTS[row["type"]]
    if kind is messages.Decision:
        whole = decisions.get(row["t"], {})
        fields |= {name: whole.get(name, {}) for name in ("scores", "evidence")}
    return kind(**fields)


def _chunks(stream: Stream, edges: dict[int, Row], cuts: np.ndarray) -> Iterator[Chunk]:
    names = tuple(signal.name for signal in stream.signals)
    full_scale = float(stream.desc.get("full_scale_uv", 0)) or None
    info = StreamInfo(stream.name, stream.rate, names, full_scale)
    connection, fault = 0, None
    for first, last, lost in _unbroken(stream):
        inside = cuts[(cuts > first + lost) & (cuts < last + lost)] - lost
        for start, stop in pairwise(sorted({*range(first, last, _PIECE), *inside.tolist(), last})):
            markers = ()
            if edge := edges.get(start + lost):
                connection, fault = edge["connection"], edge["fault"]
                markers = tuple(
                    Marker(m["index"], m["label"], m["duration_s"]) for m in edge["markers"]
                )
            data = stream.values(range(len(names)), start, stop).astype(np.float32)
            yield Chunk(info, start + lost, data, markers, connection, fault)


def _unbroken(stream: Stream) -> Iterator[tuple[int, int, int]]:
    """Stored positions from and to, and how many samples were lost before them."""
    positions, times = stream.times()
    lost = np.round(times * stream.rate).astype(int) - positions
    starts = np.flatnonzero(np.diff(lost, prepend=-1))
    ends = [*positions[starts[1:]].tolist(), stream.samples]
    return zip(positions[starts].tolist(), ends, lost[starts].tolist(), strict=False)
