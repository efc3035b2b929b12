"""NeuroSky ThinkGear: the headset's serial packets, and ThinkGear Connector's JSON.

A packet is `AA AA`, a length, rows of coded values and a checksum. There is no counter.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..counts import CountRun, Counts, Scale

BAUD = 57_600
CONNECTOR_PORT = 13854
RATE_HZ = 512.0
SCALE = Scale(1.8e6 / 4096 / 2000, bits=12)  # nominal: the headset is not calibrated
SAMPLES_PER_SUMMARY = 512
NO_CONTACT = 200
ASK_FOR_JSON = b'{"enableRawOutput": true, "format": "Json"}'
BANDS = ("delta", "theta", "lowAlpha", "highAlpha", "lowBeta", "highBeta", "lowGamma", "highGamma")

_SYNC = b"\xaa\xaa"
_RAW_START = b"\xaa\xaa\x04\x80\x02"
_RAW_BYTES = 8
_RAW_OBJECT = re.compile(rb'\{"rawEeg": ?(-?\d{1,9})\}')  # nearly every line, and quicker than JSON
_LONGEST_PAYLOAD = 169
_LONGEST_LINE = 4096
_POOR_SIGNAL, _ATTENTION, _MEDITATION, _EXTENDED, _RAW, _POWERS = 0x02, 0x04, 0x05, 0x55, 0x80, 0x83
_LONGEST_SHORTFALL = 50  # more is a silence, which the host's clock shows sooner


@dataclass(frozen=True, slots=True)
class ContactReport:
    """Comes once a second. While the signal is poor, attention and meditation are stale."""

    poor_signal: int  # 0 is clean, 200 is no skin contact
    attention: int = 0
    meditation: int = 0
    powers: tuple[int, ...] = (0,) * len(BANDS)


class _Events:
    """Gathers single samples into runs, in order with the summaries."""

    def __init__(self) -> None:
        self.raw: list[int] = []
        self._lost = 0
        self._has_begun = False  # nothing is missing before the first sample
        self._done: list[CountRun | ContactReport] = []

    def lose(self, samples: int) -> None:
        self._end_run()
        self._lost += samples if self._has_begun else 0

    def add(self, summary: ContactReport) -> None:
        self._end_run()
        self._done.append(summary)

    def take(self) -> list[CountRun | ContactReport]:
        self._end_run()
        done, self._done = self._done, []
        return done

    def _end_run(self) -> None:
        if self.raw:
            self._done.append(CountRun(np.array([self.raw], np.int32), self._lost))
            self.raw.clear()
            self._lost, self._has_begun = 0, True


class ThinkGearParser:
    """Infers loss from damaged bytes, and from too few samples between two summaries."""

    def __init__(self) -> None:
        self._unread = b""
        self._events = _Events()
        self._skipped = 0  # bytes since the last good packet
        self._since_summary = SAMPLES_PER_SUMMARY

    def feed(self, data: bytes) -> list[CountRun | ContactReport]:
        held, at = self._unread + data, 0
        while len(held) - at >= 4:
            length = held[at + 2]
            end = at + length + 4
            if held.startswith(_SYNC, at) and length <= _LONGEST_PAYLOAD:
                if end > len(held):
                    break
                payload = held[at + 3 : end - 1]
                if ~sum(payload) & 0xFF == held[end - 1]:
                    self._read_packet(payload)
                    at = end
                    continue
            at += 1  # AA also occurs in data, so the next packet may start inside this one
            self._skipped += 1
        self._unread = held[at:]
        return self._events.take()

    def _read_packet(self, payload: bytes) -> None:
        if self._skipped:
            lost = -(-self._skipped // _RAW_BYTES)
            self._events.lose(lost)
            self._since_summary += lost
        self._skipped = 0
        is_plain_sample = len(payload) == 4 and payload[0] == _RAW and payload[1] == 2
        rows = {_RAW: payload[2:]} if is_plain_sample else _rows(payload)
        if len(raw := rows.get(_RAW, b"")) == 2:
            self._events.raw.append(int.from_bytes(raw, signed=True))
            self._since_summary += 1
        if _POOR_SIGNAL in rows:
            self._summarise(rows)

    def _summarise(self, rows: dict[int, bytes]) -> None:
        if 0 < (shortfall := SAMPLES_PER_SUMMARY - self._since_summary) <= _LONGEST_SHORTFALL:
            self._events.lose(shortfall)
        self._since_summary = 0
        levels = (int.from_bytes(rows.get(c, b"")) for c in (_POOR_SIGNAL, _ATTENTION, _MEDITATION))
        # Big-endian, whatever NeuroSky's MindSet document says.
        powers = [int.from_bytes(rows.get(_POWERS, b"")[at : at + 3]) for at in range(0, 24, 3)]
        self._events.add(ContactReport(*levels, powers=tuple(powers)))


def _rows(payload: bytes) -> dict[int, bytes]:
    """Stops at a row that overruns the packet, as those of a Mobile+ on connecting do."""
    rows: dict[int, bytes] = {}
    at, extended = 0, False
    while at + 1 < len(payload):
        code = payload[at]
        if code == _EXTENDED:
            at, extended = at + 1, True
            continue
        start, length = (at + 2, payload[at + 1]) if code >= 0x80 else (at + 1, 1)
        if (at := start + length) <= len(payload) and not extended:
            rows[code] = payload[start:at]
        extended = False
    return rows


class ConnectorParser:
    """Objects end with a carriage return alone, and binary packets may come before the first."""

    def __init__(self) -> None:
        self._unread = b""
        self._events = _Events()

    def feed(self, data: bytes) -> list[CountRun | ContactReport]:
        *lines, rest = (self._unread + data).split(b"\r")
        self._unread = rest[-_LONGEST_LINE:]
        for line in lines:
            if plain := _RAW_OBJECT.fullmatch(line):
                self._events.raw.append(int(plain[1]))
                continue
            try:
                self._read_object(json.loads(line[-_LONGEST_LINE:].decode()))
            except (ValueError, RecursionError):
                if line.strip():
                    self._events.lose(1)
        return self._events.take()

    def _read_object(self, found: Any) -> None:
        if (raw := _whole(found, "rawEeg")) is not None:
            self._events.raw.append(raw)
        if (poor_signal := _whole(found, "poorSignalLevel")) is not None:
            levels = (_whole(found.get("eSense"), key) or 0 for key in ("attention", "meditation"))
            powers = tuple(_whole(found.get("eegPower"), band) or 0 for band in BANDS)
            self._events.add(ContactReport(poor_signal, *levels, powers=powers))


def _whole(table: Any, key: str) -> int | None:
    value = table.get(key) if isinstance(table, dict) else None
    return int(value) if isinstance(value, int | float) and abs(value) < 2**31 else None


def encode_samples(counts: Counts) -> bytes:
    packets = np.empty((counts.size, _RAW_BYTES), np.uint8)
    packets[:, :5] = tuple(_RAW_START)
    packets[:, 5:7] = counts.astype(">i2").view(np.uint8).reshape(-1, 2)
    packets[:, 7] = ~packets[:, 3:7].sum(axis=1, dtype=np.uint8)
    return packets.tobytes()


def encode_summary(summary: ContactReport) -> bytes:
    payload = (
        bytes([_POOR_SIGNAL, summary.poor_signal, _POWERS, 24])
        + b"".join(power.to_bytes(3) for power in summary.powers)
        + bytes([_ATTENTION, summary.attention, _MEDITATION, summary.meditation])
    )
    return _SYNC + bytes([len(payload)]) + payload + bytes([~sum(payload) & 0xFF])


def samples_as_json(counts: Counts) -> bytes:
    return b"".join(b'{"rawEeg":%d}\r' % count for count in counts.ravel().tolist())


def summary_as_json(summary: ContactReport) -> bytes:
    found = {
        "eSense": {"attention": summary.attention, "meditation": summary.meditation},
        "eegPower": dict(zip(BANDS, summary.powers, strict=True)),
        "poorSignalLevel": summary.poor_signal,
    }
    return json.dumps(found).encode() + b"\r"
