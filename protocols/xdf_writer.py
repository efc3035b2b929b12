"""The bytes of an XDF 1.0 file that grows by appending. Each function returns whole chunks.

The format: https://github.com/sccn/xdf/wiki/Specifications
"""

import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from .messages import Floats

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
WRITER = "neurohelm"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def file_header() -> bytes:
    info = _element("info", {"version": "1.0"})
    return MAGIC + _chunk(Tag.FILE_HEADER, _xml(info))


def stream_header(
    stream_id: int,
    name: str,
    kind: str,
    channels: Sequence[str],
    rate: float,
    format: Literal["float32", "string"],
    desc: Mapping[str, str] | None = None,
) -> bytes:
    """`rate` is 0 for irregular samples. The keys of `desc` must be XML names."""
    fields = {
        "name": name,
        "type": kind,
        "channel_count": len(channels),
        "nominal_srate": float(rate),
        "channel_format": format,
        "source_id": WRITER,
    }
    info = _element("info", fields)
    info.append(details := _element("desc", desc or {}))
    listed = SubElement(details, "channels")
    measures = {"unit": "microvolts", "type": "EEG"} if kind == "EEG" else {}
    listed.extend(_element("channel", {"label": label, **measures}) for label in channels)
    # Tells readers that a jump in time is a real gap, and no jitter to be smoothed away.
    details.append(_element("synchronization", {"can_drop_samples": "true"}))
    # All streams share one clock. Readers warn about a stream that does not say so.
    no_offset = _stream_chunk(Tag.CLOCK_OFFSET, stream_id, struct.pack("<dd", 0, 0))
    return _stream_chunk(Tag.STREAM_HEADER, stream_id, _xml(info)) + no_offset


def numeric_samples(stream_id: int, first_timestamp: float, data: Floats) -> bytes:
    """(channels, samples) at the nominal rate, so that only the first needs a timestamp."""
    channels, samples = data.shape
    if not samples:
        return b""
    rows = np.zeros((samples, 1 + 4 * channels), np.uint8)
    rows[:, 1:] = np.ascontiguousarray(data.T, "<f4").view(np.uint8)
    body = _count(samples) + _timestamp(first_timestamp) + rows.tobytes()[1:]
    return _stream_chunk(Tag.SAMPLES, stream_id, body)


def string_samples(stream_id: int, rows: Iterable[tuple[float, Sequence[str]]]) -> bytes:
    """Each row is a timestamp and one string per channel."""
    samples = [_timestamp(at) + b"".join(map(_string, strings)) for at, strings in rows]
    if not samples:
        return b""
    return _stream_chunk(Tag.SAMPLES, stream_id, _count(len(samples)) + b"".join(samples))


def boundary() -> bytes:
    """Where a reader picks up again after damage. Write one every ten seconds or so."""
    return _chunk(Tag.BOUNDARY, BOUNDARY)


def stream_footer(
    stream_id: int, first_timestamp: float, last_timestamp: float, sample_count: int
) -> bytes:
    fields = {
        "first_timestamp": first_timestamp,
        "last_timestamp": last_timestamp,
        "sample_count": sample_count,
    }
    return _stream_chunk(Tag.STREAM_FOOTER, stream_id, _xml(_element("info", fields)))


def _element(tag: str, fields: Mapping[str, object]) -> Element:
    element = Element(tag)
    for key, value in fields.items():
        SubElement(element, key).text = _NOT_XML.sub("\ufffd", str(value))
    return element


def _xml(element: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(element, encoding="unicode").encode()


def _count(number: int) -> bytes:
    return bytes((1, number)) if number < 256 else struct.pack("<BI", 4, number)


def _timestamp(seconds: float) -> bytes:
    return struct.pack("<Bd", 8, seconds)


def _string(text: str) -> bytes:
    raw = text.encode(errors="replace")
    return _count(len(raw)) + raw


def _chunk(tag: Tag, content: bytes) -> bytes:
    return _count(len(content) + 2) + struct.pack("<H", tag) + content


def _stream_chunk(tag: Tag, stream_id: int, content: bytes) -> bytes:
    return _chunk(tag, struct.pack("<I", stream_id) + content)
