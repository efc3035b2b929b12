"""BCI2000's .dat: a text header, then each sample's channels and its vector of states."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ..messages import Floats
from .roles import StoredChannel
from .source import FormatError, RawFile, check_signal_count, cut_short, date_of, read_bytes
from .units import microvolts_per

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_TASK_STATES = ("StimulusCode", "TargetCode")
_MAX_HEADER_BYTES = 64 << 20
_STATE = re.compile(r"^(\w+) +(\d{1,2}) +\d+ +(\d{1,6}) +([0-7])\s*$", re.MULTILINE)
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)([A-Za-z]*)")
_FIX = "Copy it again."


def is_bci2000(head: bytes) -> bool:
    return head.startswith((b"BCI2000V=", b"HeaderLen="))


def read_bci2000(path: Path) -> RawFile:
    size = path.stat().st_size
    line = read_bytes(path, 0, min(size, 256)).decode("latin-1").splitlines()[0]
    fields = {key.lower(): value for key, value in re.findall(r"(\w+)= *(\w+)", line)}
    try:
        first, count, vector = (
            int(fields[key]) for key in ("headerlen", "sourcech", "statevectorlen")
        )
        kind = np.dtype(_TYPES[fields.get("dataformat", "int16")])
    except (KeyError, ValueError) as error:
        raise FormatError(f"has a damaged BCI2000 header: {line!r}. {_FIX}") from error
    check_signal_count(count)
    if first > min(size, _MAX_HEADER_BYTES):
        raise FormatError(f"ends inside its BCI2000 header. {_FIX}")
    header = read_bytes(path, 0, first).decode("latin-1")
    states = [
        (name, int(bits), int(byte), int(bit))
        for name, bits, byte, bit in _STATE.findall(header.partition("[ Parameter")[0])
        if 0 < int(bits) <= 32 and 8 * int(byte) + int(bit) + int(bits) <= 8 * vector
    ]
    check_signal_count(count + len(states))
    rate, unit = _quantity("".join(_values(header, "SamplingRate")[:1]), "SamplingRate")
    rate *= 1000 if unit == "kHz" else 1
    if not rate > 0:
        raise FormatError(f"gives SamplingRate as {rate:g}. {_FIX}")
    gains, offsets = (_per_channel(header, f"SourceCh{n}", count) for n in ("Gain", "Offset"))
    names = [*_list(header, "ChannelNames"), *[""] * count][:count]
    signals = [StoredChannel(name, "uV" if gains else "") for name in names]
    for name, *_ in states:
        role = "label" if name in _TASK_STATES else "ignore"
        signals.append(StoredChannel(name, fixed=(role, "a state of BCI2000")))
    width = count * kind.itemsize + vector
    samples, left_over = divmod(size - first, width)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        raw = read_bytes(path, first + start * width, (stop - start) * width)
        table = np.frombuffer(raw, np.uint8).reshape(-1, width)
        counts = table[:, : width - vector].copy().view(kind).T.astype(float)
        values = (counts - np.c_[offsets or [0]]) * np.c_[gains or [1]]
        vectors = table[:, width - vector :]
        return np.array(
            [values[r] if r < count else _state(vectors, *states[r - count][1:]) for r in rows]
        )

    stored = unquote("".join(_values(header, "StorageTime")[:1]))
    started = date_of(stored, "", "%a %b %d %H:%M:%S %Y")
    notes = [cut_short(samples / rate)] if left_over else []
    return RawFile(signals, rate, samples, read, notes=notes, started=started)


def _state(vectors: np.ndarray, bits: int, byte: int, bit: int) -> Floats:
    own = vectors[:, byte : byte + (bit + bits + 7) // 8].astype(np.int64)
    number = own @ (1 << 8 * np.arange(own.shape[1], dtype=np.int64))
    return ((number >> bit) & ((1 << bits) - 1)).astype(float)


def _values(header: str, name: str) -> list[str]:
    found = re.search(rf" {name}= *([^\r\n]*)", header)
    return found[1].partition("//")[0].split() if found else []


def _list(header: str, name: str) -> list[str]:
    """A list begins with its length, or with its labels in braces."""
    values = _values(header, name)
    if values[:1] == ["{"] and "}" in values:
        length, values = values.index("}") - 1, values[values.index("}") + 1 :]
    elif values and re.fullmatch("[0-9]{1,6}", values[0]):
        length, values = int(values[0]), values[1:]
    else:
        return []
    return ["" if value == "%" else unquote(value) for value in values[:length]]


def _per_channel(header: str, name: str, count: int) -> list[float]:
    """Empty where the header leaves it to the amplifier."""
    values = _list(header, name)[:count]
    if len(values) < count or "auto" in values:
        return []
    quantities = (_quantity(value, name) for value in values)
    return [number * (microvolts_per(unit) or 1) for number, unit in quantities]


def _quantity(text: str, what: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise FormatError(f"gives {what} as {text!r}, which is not a number. {_FIX}")
    return float(found[1]), found[2]
