"""EDF, EDF+, BDF and BDF+, read from disk as needed. The format: https://www.edfplus.info/specs

Libraries refuse headers that clinics and headsets really write, or hold the whole file in memory.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..messages import Floats, Marker
from ..text import decode
from .roles import StoredChannel, role_by_description
from .source import (
    FormatError,
    RawFile,
    ReadOptions,
    after_gaps,
    check_signal_count,
    cut_short,
    date_of,
    pieces,
    probe,
    read_bytes,
    within,
)
from .triggers import trigger_events

_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}
_MAX_RECORD_BYTES = 1 << 30
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TIMED_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
_FIX = "Copy or export it again."


def _text(raw: bytes) -> str:
    return decode(raw.replace(b"\x00", b" ")).strip()


def _number(text: str, what: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise FormatError(f"has a damaged header: its {what} is {text!r}. {_FIX}")


class _Records:
    """The header, and the data records that follow it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        size = path.stat().st_size
        head = read_bytes(path, 0, min(size, 256))
        count = int(_number(_text(head[252:256]), "number of signals"))
        check_signal_count(count)
        self._first = 256 * (count + 1)
        if size < self._first:
            raise FormatError(f"ends inside its header of {count} signals. {_FIX}")
        self.is_bdf = head[0] == 0xFF
        when = re.sub(rb"\D", b".", head[168:184]).decode()
        # The first day that EDF can write stands for an unknown one.
        self.started = None if when[:8] == "01.01.85" else date_of(when, "%d.%m.%y%H.%M.%S")
        self.interrupted = head[193:197] == b"DF+D"
        self.seconds = _number(_text(head[244:252]), "record duration")
        self.fields: dict[str, list[str]] = {}
        rest = read_bytes(path, 256, 256 * count)
        for name, width in _FIELD_WIDTHS.items():
            self.fields[name] = [_text(rest[i * width : (i + 1) * width]) for i in range(count)]
            rest = rest[count * width :]
        self.lengths = [int(self.number("samples per record", row)) for row in range(count)]
        self._width = 3 if self.is_bdf else 2
        self._offsets = [0, *np.cumsum(self.lengths) * self._width]
        self._size = int(self._offsets[-1])
        if min(self.lengths) < 0 or not 0 < self._size <= _MAX_RECORD_BYTES:
            raise FormatError(f"claims records of {self._size:,} bytes, which is absurd. {_FIX}")
        self.claimed = int(_number(_text(head[236:244]) or "-1", "number of records"))
        self.count, self.left_over = divmod(size - self._first, self._size)
        if self.claimed * self._size > max(1 << 36, 2 * size):
            raise FormatError(
                f"claims an absurd {self.claimed:,} records, and holds {self.count:,}. {_FIX}"
            )

    def number(self, field: str, row: int) -> float:
        return _number(self.fields[field][row], f"{field} of signal {row + 1}")

    def scaling(self, row: int) -> tuple[float, float] | None:
        """Gain and offset, or None where the header's ranges are empty."""
        low, high, least, most = (
            self.number(f"{kind} {end}", row)
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        if low == high or least == most:
            return None
        gain = (high - low) / (most - least)
        return gain, low - gain * least

    def counts(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        """Digital values of signals that share one rate."""
        length = self.lengths[rows[0]]
        first, last = start // length, -(-stop // length)
        if last - first <= 2 and self._size > 1 << 22:
            return np.array([self._part_of_long_records(row, start, stop) for row in rows])
        raw = read_bytes(self._path, self._first + first * self._size, (last - first) * self._size)
        records = np.frombuffer(raw, np.uint8).reshape(-1, self._size)
        stored = np.stack([records[:, self._offsets[row] : self._offsets[row + 1]] for row in rows])
        values = self._integers(stored.tobytes()).reshape(len(rows), -1)
        return values[:, start - first * length : stop - first * length]

    def _part_of_long_records(self, row: int, start: int, stop: int) -> Floats:
        """Some writers put a whole recording into one record."""
        raw = b""
        while start < stop:
            record, skip = divmod(start, self.lengths[row])
            take = min(stop - start, self.lengths[row] - skip)
            raw += read_bytes(
                self._path, self._at(record, row) + skip * self._width, take * self._width
            )
            start += take
        return self._integers(raw)

    def _at(self, record: int, row: int) -> int:
        return self._first + record * self._size + int(self._offsets[row])

    def _integers(self, raw: bytes) -> Floats:
        if not self.is_bdf:
            return np.frombuffer(raw, "<i2").astype(float)
        padded = np.zeros((len(raw) // 3, 4), np.uint8)
        padded[:, 1:] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
        return (padded.view("<i4")[:, 0] >> 8).astype(float)

    def annotation_bytes(self, rows: Sequence[int]) -> Iterator[bytes]:
        with self._path.open("rb", buffering=0) as file:
            for record in range(self.count if rows else 0):
                parts = []
                for row in rows:
                    file.seek(self._at(record, row))
                    parts.append(file.read(self.lengths[row] * self._width))
                yield b"\x00".join(parts)


def read_edf(path: Path, options: ReadOptions) -> RawFile:
    records = _Records(path)
    labels = records.fields["label"]
    annotation_rows = [row for row, label in enumerate(labels) if label in _ANNOTATIONS]
    stored = [row for row, n in enumerate(records.lengths) if n and row not in annotation_rows]
    if not stored or records.seconds <= 0:
        raise FormatError("holds annotations but no signal. Name the file with the EEG.")
    if not records.count:
        raise FormatError(f"ends before its first record is complete. {_FIX}")
    lengths = [records.lengths[row] for row in stored]
    signals = options.described(
        [StoredChannel(labels[row], records.fields["unit"][row]) for row in stored]
    )
    scalings = [_scaling(records, r, s) for r, s in zip(stored, signals, strict=True)]
    gains, offsets = np.array([scaling or (1, 0) for scaling in scalings]).T[:, :, None]

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        rows = list(rows)
        return records.counts([stored[i] for i in rows], start, stop) * gains[rows] + offsets[rows]

    values: dict[int, Floats] = {}
    for own in set(lengths):
        rows = [
            i for i, n in enumerate(lengths) if n == own and not role_by_description(signals[i])
        ]
        if rows:
            values.update(zip(rows, probe(partial(read, rows), records.count * own), strict=True))
    roles = options.roles(signals, [values.get(i) for i in range(len(stored))])
    eeg = [i for i, role in enumerate(roles) if role.role == "eeg"]
    length = Counter([lengths[i] for i in eeg] or lengths).most_common(1)[0][0]
    rate = round(length / records.seconds, 9)
    notes = []
    if other := [i for i in eeg if lengths[i] != length]:
        names = ", ".join(roles[i].name for i in other)
        notes.append(f"Left out, as their rate is not {rate:g} Hz: {names}.")
    for i in other:
        roles[i] = replace(roles[i], role="ignore", reason=f"its rate is not {rate:g} Hz")
    signals = [
        s if known else replace(s, unit="") for s, known in zip(signals, scalings, strict=True)
    ]

    if 0 < records.claimed < records.count:
        notes.append(f"The header counts {records.claimed} records. Read all {records.count}.")
    elif records.count < records.claimed or (records.left_over and records.claimed <= 0):
        notes.append(cut_short(records.count * records.seconds))

    def trigger(i: int) -> tuple[Floats, float]:
        spans = pieces(records.count * lengths[i], len(labels))
        if records.is_bdf and signals[i].name.lower() in ("status", "trigger"):
            # BioSemi keeps the amplifier's state above bit 16, and its codes are never scaled.
            parts = [records.counts([stored[i]], *span)[0] % 0x10000 for span in spans]
        else:
            parts = [read([i], *span)[0] for span in spans]
            # Where a digital step is coarse, codes come back a little off.
            parts = [np.rint(part) for part in parts] if 0.1 < gains[i, 0] <= 1 else parts
        return np.concatenate(parts), length / lengths[i]

    markers, gaps = _annotations(records, annotation_rows, length, rate)
    markers += after_gaps(trigger_events(roles, trigger, rate, len(markers)), gaps)
    samples = records.count * length
    markers = within(markers, samples + sum(lost for _, lost in gaps), notes)
    return RawFile(
        signals, rate, samples, read, markers, gaps, notes, roles=roles, started=records.started
    )


def _scaling(records: _Records, row: int, signal: StoredChannel) -> tuple[float, float] | None:
    """A damaged range matters only in a signal that is read."""
    try:
        return records.scaling(row)
    except FormatError:
        if (role_by_description(signal) or ("eeg",))[0] == "eeg":
            raise
        return None


def _annotations(
    records: _Records, rows: Sequence[int], length: int, rate: float
) -> tuple[list[Marker], list[tuple[int, int]]]:
    markers, gaps = [], []
    origin, lost = None, 0
    for record, raw in enumerate(records.annotation_bytes(rows)):
        for position, (onset, duration, texts) in enumerate(_TIMED_LIST.findall(raw)):
            # A record's first list, whose first text is empty, says when the record began.
            keeps_time = position == 0 and texts[:1] in (b"", b"\x14")
            if origin is None:
                origin = float(onset) if keeps_time else 0.0
            index = round((float(onset) - origin) * rate)
            if keeps_time and records.interrupted and (late := index - record * length - lost) > 1:
                gaps.append((record * length, late))
                lost += late
            markers += [
                Marker(index, label, float(duration or 0))
                for text in texts.split(b"\x14")
                if text and (label := _text(text))
            ]
    return markers, gaps
