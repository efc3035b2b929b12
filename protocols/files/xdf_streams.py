"""The streams of an XDF file. Long ones are indexed and stay on disk, which pyxdf cannot do."""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from io import BufferedReader
from pathlib import Path
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np

from ..messages import Floats
from ..xdf_writer import BOUNDARY, MAGIC, WRITER, Tag
from .roles import StoredChannel
from .source import FormatError, check_signal_count

_TYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}
_MAX_CHUNK_BYTES = 1 << 30
_DAMAGE = (ValueError, LookupError, ParseError, struct.error)


class Stream:
    """A stream of text keeps its `rows`. One of numbers is read through `values`."""

    def __init__(self, path: Path, header: bytes) -> None:
        self._path = path
        info = fromstring(header.decode(errors="replace"))
        fields = {field.tag: (field.text or "").strip() for field in info}
        self.name, self.kind = fields.get("name", ""), fields.get("type", "")
        self.ours = fields.get("source_id") == WRITER
        self.rate = float(fields["nominal_srate"].replace(",", "."))
        self.desc = {field.tag: field.text or "" for field in info.iterfind("desc/*")}
        check_signal_count(count := int(fields["channel_count"]))
        listed = [
            StoredChannel(
                (entry.findtext("label") or entry.findtext("name") or "").strip(),
                entry.findtext("unit", "").strip(),
                entry.findtext("type", "").strip(),
            )
            for entry in info.findall("desc/channels/channel") or info.findall("desc/channel")
        ]
        self.signals = (listed + [StoredChannel()] * count)[:count]
        self.is_text = fields["channel_format"] == "string"
        self._type = np.dtype("u1" if self.is_text else _TYPES[fields["channel_format"]])
        self._row_bytes = 1 + count * self._type.itemsize
        self.samples = 0
        self.rows: list[tuple[str, ...]] = []
        # The samples whose times are kept: all irregular ones, and enough of the others.
        self._positions, self._times = array("q"), array("d")
        self._offsets: list[tuple[float, float, int]] = []  # time, offset, times kept by then
        self._firsts, self._places, self._sizes = array("q"), array("q"), array("q")

    def times(self) -> tuple[np.ndarray, Floats]:
        """Sample positions, and their times on the recorder's clock."""
        positions, times = np.array(self._positions), np.array(self._times)
        if self._offsets:
            # A sender's clock can be reset, so only the neighbours in the file can be trusted.
            measured, offsets, kept = np.array(self._offsets).T
            later = np.searchsorted(kept, np.arange(len(times)), side="right")
            earlier, later = np.maximum(later - 1, 0), np.minimum(later, len(kept) - 1)
            is_nearer = np.abs(measured[earlier] - times) <= np.abs(measured[later] - times)
            times += offsets[np.where(is_nearer, earlier, later)]
        return positions, times

    def values(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        """(rows, samples) of a stream of numbers."""
        first, last = bisect_right(self._firsts, start) - 1, bisect_left(self._firsts, stop)
        parts = []
        with self._path.open("rb") as file:
            for chunk in range(first, last):
                file.seek(self._places[chunk])
                try:
                    parts.append(self._numbers(file.read(self._sizes[chunk]))[0])
                except _DAMAGE as error:
                    raise FormatError("changed while it was being read. Open it again.") from error
        stored = np.frombuffer(b"".join(parts), np.uint8).reshape(-1, self._row_bytes)
        wanted = stored[start - self._firsts[first] : stop - self._firsts[first], 1:]
        return wanted.copy().view(self._type)[:, list(rows)].T.astype(float)

    def add_offset(self, content: bytes) -> None:
        self._offsets.append((*struct.unpack("<dd", content), len(self._times)))

    def add_samples(self, content: bytes, place: int) -> None:
        if self.is_text:
            rows, stamped = self._strings(content)
            self.rows += rows
            count = len(rows)
        else:
            stored, stamped = self._numbers(content)
            if not (count := len(stored) // self._row_bytes):
                return
            self._firsts.append(self.samples)
            self._places.append(place)
            self._sizes.append(len(content))
        for position, time in stamped:
            self._positions.append(self.samples + position)
            self._times.append(time)
        self.samples += count

    def _strings(self, content: bytes) -> tuple[list[tuple[str, ...]], list[tuple[int, float]]]:
        count, at = _count(content, 0)
        rows, stamped = [], []
        for position in range(count):
            if content[at]:
                stamped.append((position, struct.unpack_from("<d", content, at + 1)[0]))
            at += 9 if content[at] else 1
            row = []
            for _ in self.signals:
                size, at = _count(content, at)
                row.append(content[at : (at := at + size)].decode(errors="replace"))
            rows.append(tuple(row))
        if at != len(content):
            raise ValueError("the strings do not fill the chunk")
        return rows, stamped

    def _numbers(self, content: bytes) -> tuple[bytes, list[tuple[int, float]]]:
        """The samples, each after one byte of no meaning, and some of their times."""
        count, at = _count(content, 0)
        size = self._row_bytes
        stamps = (len(content) - at - count * size) / 8
        if stamps == 1 and content[at] == 8:
            return content[at + 8 :], [(0, struct.unpack_from("<d", content, at + 1)[0])]
        if stamps == count and content[at :: size + 8].count(8) == count:
            table = np.frombuffer(content, np.uint8, offset=at).reshape(count, size + 8)
            times = table[:, 1:9].copy().view("<f8")[:, 0]
            return table[:, 8:].tobytes(), self._thinned(np.arange(count), times)
        parts, positions, stamped = [], [], []
        for position in range(count):
            if content[at]:
                positions.append(position)
                stamped.append(struct.unpack_from("<d", content, at + 1)[0])
                at += 8
            parts.append(content[at : (at := at + size)])
        if at != len(content):
            raise ValueError("the samples do not fill the chunk")
        return b"".join(parts), self._thinned(np.array(positions), np.array(stamped))

    def _thinned(self, positions: np.ndarray, times: Floats) -> list[tuple[int, float]]:
        """Every 64th time, and those on both sides of a jump that is larger than the jitter."""
        keep = np.ones(len(times), bool)
        if self.rate > 0 and len(times) > 2:
            rises = np.diff(times) * self.rate - np.diff(positions)
            jumps = rises > max(0.5, -1.5 * rises.min())
            keep[1:-1] = jumps[:-1] | jumps[1:]
            keep[::64] = True
        return list(zip(positions[keep].tolist(), times[keep].tolist(), strict=True))


def scan(path: Path) -> tuple[list[Stream], int, bool]:
    """The streams, the number of damaged places skipped, and whether the file ends in damage."""
    streams: dict[int, Stream] = {}
    skipped = 0
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise FormatError("is not an XDF file. Name a file that ends in .xdf.")
        while True:
            try:
                for tag, stream_id, content, place in _chunks(file, size):
                    if tag == Tag.STREAM_HEADER:
                        streams[stream_id] = Stream(path, content)
                    elif tag == Tag.SAMPLES:
                        streams[stream_id].add_samples(content, place)
                    elif tag == Tag.CLOCK_OFFSET:
                        streams[stream_id].add_offset(content)
                return list(streams.values()), skipped, False
            except _DAMAGE:
                if not _seek_boundary(file):
                    return list(streams.values()), skipped, True
                skipped += 1


def _chunks(file: BufferedReader, size: int) -> Iterator[tuple[int, int, bytes, int]]:
    """Tag, stream, content and the content's place in the file."""
    place = file.tell()
    while place < size:
        width = file.read(1)
        length, taken = _count(width + file.read(min(width[0], 8)), 0)
        if not 2 <= length <= min(_MAX_CHUNK_BYTES, size - place - taken):
            raise ValueError("the chunk does not fit")
        chunk = file.read(length)
        place += taken + length
        if chunk[0] in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET):
            tag, stream_id = struct.unpack_from("<HI", chunk)
            yield tag, stream_id, chunk[6:], place - length + 6


def _count(raw: bytes, at: int) -> tuple[int, int]:
    """A number of variable length, and the place after it."""
    end = at + 1 + raw[at]
    if raw[at] not in (1, 4, 8) or end > len(raw):
        raise ValueError("not a length")
    return int.from_bytes(raw[at + 1 : end], "little"), end


def _seek_boundary(file: BufferedReader) -> bool:
    while len(piece := file.read(1 << 16)) >= len(BOUNDARY):
        if (found := piece.find(BOUNDARY)) >= 0:
            file.seek(found + len(BOUNDARY) - len(piece), 1)
            return True
        file.seek(1 - len(BOUNDARY), 1)
    return False
