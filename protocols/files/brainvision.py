"""BrainVision: a header (.vhdr, .ahdr), markers (.vmrk, .amrk) and samples, binary or as text.

MNE refuses renamed files and text in vectorised order, and takes a second to import.
"""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path, PureWindowsPath

import numpy as np

from ..messages import Floats, Marker
from ..text import read_text
from .delimited import lines_of
from .roles import StoredChannel
from .source import (
    FormatError,
    RawFile,
    after_gaps,
    beside,
    check_signal_count,
    cut_short,
    date_of,
    read_bytes,
    within,
)

_TYPES = {"int_16": "i2", "uint_16": "u2", "int_32": "i4", "ieee_float_32": "f4"}
_MAX_TEXT_BYTES = 64 << 20
_MAX_VALUES = 1 << 35
_FIX = "Copy or export the recording again."

Read = Callable[[int, int], Floats]


class _Ini:
    """A header or marker file. Its comment is free text, which configparser rejects."""

    def __init__(self, path: Path) -> None:
        self._sections: dict[str, dict[str, str]] = {}
        section: dict[str, str] = {}
        lines = read_text(path, _MAX_TEXT_BYTES).split("\n")
        self.is_v_amp = "v-amp" in lines[0].lower()
        for line in lines:
            if title := re.fullmatch(r"\s*\[(.+)\]\s*", line):
                section = self._sections.setdefault(title[1].lower(), {})
            elif "=" in line and not line.lstrip().startswith(";"):
                key, _, value = line.partition("=")
                section.setdefault(key.strip().lower(), value.strip())

    def text(self, key: str) -> str:
        sections = (
            self._sections.get(f"{name} infos", {}) for name in ("common", "binary", "ascii")
        )
        return next((keys[key.lower()] for keys in sections if key.lower() in keys), "")

    def number(self, key: str, default: float | None = None) -> float:
        return _number(self.text(key), key, default)

    def entries(self, section: str) -> dict[str, list[str]]:
        return {
            key: [field.replace("\\1", ",").strip() for field in (value + ",,,,,").split(",")]
            for key, value in self._sections.get(section, {}).items()
        }


def _number(text: str, what: str, default: float | None) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        if not text and default is not None:
            return default
    raise FormatError(f"gives {what} as {text!r}, which is not a number. {_FIX}")


def read_brainvision(path: Path) -> RawFile:
    header = _Ini(path)
    if header.text("DataType").upper() not in ("", "TIMEDOMAIN"):
        raise FormatError("holds spectra, not a signal. Export the data in the time domain.")
    check_signal_count(count := int(header.number("NumberOfChannels")))
    interval = header.number("SamplingInterval")
    if interval <= 0:
        raise FormatError(f"gives SamplingInterval as {interval:g}. {_FIX}")
    rate = round(1e6 / interval, 6) or 1e6 / interval
    claimed = int(header.number("DataPoints", 0))
    if not 0 <= claimed * count <= _MAX_VALUES:
        raise FormatError(f"claims an absurd {claimed:,} samples. {_FIX}")
    listed = header.entries("channel infos")
    channels = [listed.get(f"ch{n + 1}", [""] * 4) for n in range(count)]
    signals = [StoredChannel(name, unit or "uV") for name, _, _, unit, *_ in channels]
    gains = np.array([[_number(fields[2], "a resolution", 1) or 1] for fields in channels])

    notes: list[str] = []
    data = _companion(path, header.text("DataFile"), (".eeg", ".dat", ".seg"), notes)
    if data is None:
        named = header.text("DataFile") or path.stem + ".eeg"
        raise FormatError(f"needs its data file, {named}. Put it in the same folder.")
    if header.text("DataFormat").upper() == "ASCII":
        samples, cut, stored = _text_samples(data, header, count, claimed)
    else:
        # The V-Amp stores one more channel than its header lists, after the others.
        hidden = header.is_v_amp or path.suffix.lower() == ".ahdr"
        samples, cut, stored = _binary_samples(data, header, count + hidden, claimed)
    if cut or samples < claimed:
        notes.append(cut_short(samples / rate))

    markers, gaps, started = [], [], None
    if marker_file := _companion(path, header.text("MarkerFile"), (".vmrk", ".amrk"), notes):
        markers, gaps, started = _markers(_Ini(marker_file), rate, samples, notes)
    elif named := header.text("MarkerFile"):
        notes.append(f"The marker file {named} is missing, so there are no markers.")

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        return stored(start, stop)[list(rows)] * gains[list(rows)]

    return RawFile(signals, rate, samples, read, markers, gaps, notes, started=started)


def _companion(path: Path, named: str, suffixes: Sequence[str], notes: list[str]) -> Path | None:
    """The file that the header names or, after a renaming, the one with the header's own name."""
    name = PureWindowsPath(named.replace("$b", path.stem)).name
    found = beside(path, [name, *(path.stem + suffix for suffix in suffixes)])
    if found and name and found.name.lower() != name.lower():
        notes.append(f"The header names {name}, which is missing. Read {found.name}.")
    return found


def _is_vectorised(header: _Ini) -> bool:
    return header.text("DataOrientation").upper() == "VECTORIZED"


def _binary_samples(path: Path, header: _Ini, count: int, claimed: int) -> tuple[int, bool, Read]:
    """The number of samples, whether a part of one follows them, and their reader."""
    name = header.text("BinaryFormat") or "INT_16"
    if name.lower() not in _TYPES:
        raise FormatError(f"has the unknown BinaryFormat {name}. Export it as IEEE_FLOAT_32.")
    order = ">" if header.text("UseBigEndianOrder").upper() == "YES" and "INT" in name else "<"
    kind = np.dtype(order + _TYPES[name.lower()])
    first, width = max(0, int(header.number("DataOffset", 0))), kind.itemsize
    size = max(0, path.stat().st_size - first - max(0, int(header.number("TrailerSize", 0))))
    samples, left_over = divmod(size, count * width)

    def multiplexed(start: int, stop: int) -> Floats:
        raw = read_bytes(path, first + start * count * width, (stop - start) * count * width)
        return np.frombuffer(raw, kind).reshape(-1, count).T

    if not _is_vectorised(header):
        return samples, bool(left_over), multiplexed
    length = claimed or samples
    samples = min(length, size // width - (count - 1) * length)
    if samples <= 0 or (left_over and not claimed):
        raise FormatError(f"has a data file that is cut short, and lacks whole channels. {_FIX}")

    def vectorised(start: int, stop: int) -> Floats:
        places = (first + (row * length + start) * width for row in range(count))
        raw = b"".join(read_bytes(path, place, (stop - start) * width) for place in places)
        return np.frombuffer(raw, kind).reshape(count, -1)

    return samples, False, vectorised


def _text_samples(path: Path, header: _Ini, count: int, claimed: int) -> tuple[int, bool, Read]:
    skipped_lines = max(0, int(header.number("SkipLines", 0)))
    skipped_cells = max(0, int(header.number("SkipColumns", 0)))
    comma_is = "." if header.text("DecimalSymbol") == "," else " "
    rows = []
    for number, line in islice(enumerate(lines_of(path), 1), skipped_lines, None):
        cells = line.replace(",", comma_is).replace(";", " ").split()[skipped_cells:]
        if skipped_cells and claimed and _is_vectorised(header) and len(cells) > claimed:
            cells = cells[-claimed:]  # the channel's name has a space in it
        try:
            rows += [np.array(cells, np.float32)] if cells else []
        except ValueError as error:
            if line.endswith("\n"):
                raise FormatError(f"has text in line {number} of {path.name}. {_FIX}") from error
    cut = False
    if _is_vectorised(header):
        if len(rows) != count:
            raise FormatError(f"lists {count} channels, but {path.name} has {len(rows)}. {_FIX}")
        samples = min(map(len, rows))
        data = np.array([row[:samples] for row in rows])
    else:
        if cut := bool(rows) and len(rows[-1]) < count:
            rows.pop()
        if any(len(row) != count for row in rows):
            raise FormatError(f"lists {count} channels, but {path.name} has other rows. {_FIX}")
        data = np.array(rows).reshape(-1, count).T
    return data.shape[1], cut, lambda start, stop: data[:, start:stop]


def _markers(
    file: _Ini, rate: float, samples: int, notes: list[str]
) -> tuple[list[Marker], list[tuple[int, int]], datetime | None]:
    markers, segments = [], []
    for key, (kind, text, position, points, _, date, *_) in file.entries("marker infos").items():
        if not re.fullmatch(r"-?\d{1,15}", position):
            notes.append(f"Left out the marker {key}, which has no position.")
            continue
        index = max(0, int(position) - 1)
        if kind.lower() == "new segment":
            segments.append((index, date_of(date, "%Y%m%d%H%M%S%f")))
        else:
            length = int(points) if re.fullmatch(r"\d{1,15}", points) else 1
            markers.append(Marker(index, text or kind, length / rate if length > 1 else 0.0))
    gaps, joins = [], 0
    for (before, began), (index, resumed) in pairwise(segments):
        if not before + 1 < index < samples:
            continue
        pause = (resumed - began).total_seconds() if began and resumed else 0
        if (lost := round(pause * rate) - (index - before)) > 1:
            gaps.append((index, lost))
        else:
            joins += 1
    if joins:
        notes.append(f"The signal is joined from segments in {joins} places, with no pause known.")
    gaps = sorted(dict(gaps).items())
    started = segments[0][1] if segments else None
    return after_gaps(within(markers, samples, notes), gaps), gaps, started
