"""OpenBCI Cyton, with or without the Daisy module.

A packet is 33 bytes: A0, a counter, eight signed 24-bit values, six auxiliary bytes, and a footer
C0 to CF. There is no checksum, and both marks also occur in the data.
"""

import re

import numpy as np

from ...protocols.messages import Floats
from ..counts import REPEATED, CountRun, Counts, Scale

BAUD = 115_200
RATE_HZ = 250.0
DAISY_RATE_HZ = 125.0
SCALE = Scale(4.5e6 / 24 / (2**23 - 1), bits=24)  # at the default gain, which a reset restores
PACKET_BYTES = 33

RESET, START, STOP, WITHOUT_DAISY, WITH_DAISY = b"v", b"b", b"s", b"c", b"C"

COUNTER_SPAN = 256  # packets

# For impedance, the amplifier drives a small current through one electrode and a resistor.
INPUTS = b"12345678QWERTYUI"
DRIVE_HZ, DRIVE_NA, SERIES_KILOHMS = 31.25, 6.0, 2.2
DAISY_DRIVE_GAIN = float(np.cos(np.pi * DRIVE_HZ / RATE_HZ))  # it averages pairs of samples

_HEADER, _FOOTER = 0xA0, 0xC0
_WORD, _BYTE = np.dtype(">i4"), np.array(8, np.int32)  # made once: most reads are one packet
_RECENT_BYTES = 128 * PACKET_BYTES


def find_reply(heard: bytes, word: str) -> str | None:
    """The reply from `word` on, or the dongle's failure, amid whatever else was in the port."""
    found = re.search(rb"((?:%b|Failure).*?)\$\$\$" % re.escape(word.encode()), heard, re.DOTALL)
    return found[1].decode("ascii", "replace") if found else None


def lead_off(channel: int, on: bool) -> bytes:
    """Switches the drive at a channel's N pin, where the electrode is by default. From 0."""
    return b"z%c0%dZ" % (INPUTS[channel], on)


def kilohms(microvolts: Floats, indices: Floats, rate: float) -> float:
    """An electrode's impedance, by OpenBCI's formula, from its samples while it is driven."""
    phase = 2 * np.pi * DRIVE_HZ * indices / rate
    terms = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase), phase])
    amplitude = float(np.hypot(*np.linalg.lstsq(terms, microvolts)[0][:2]))
    gain = DAISY_DRIVE_GAIN if rate == DAISY_RATE_HZ else 1.0
    return max(0.0, amplitude / gain / DRIVE_NA - SERIES_KILOHMS)


def encode(counts: Counts, counter: int) -> bytes:
    """One packet for each sample of eight channels, numbered from `counter`."""
    samples = counts.shape[1]
    packets = np.zeros((samples, PACKET_BYTES), np.uint8)
    packets[:, 0], packets[:, -1] = _HEADER, _FOOTER
    packets[:, 1] = np.arange(counter, counter + samples) & 0xFF
    words = counts.T.astype(">i4", order="C").view(np.uint8).reshape(samples, 8, 4)
    packets[:, 2:26] = words[:, :, 1:].reshape(samples, 24)
    return packets.tobytes()


def split_daisy(counts: Counts) -> Counts:
    """Sixteen channels as alternating halves: 9 to 16 on even counters, then 1 to 8."""
    return np.stack([counts[8:], counts[:8]], axis=2).reshape(8, -1)


class CytonParser:
    def __init__(self) -> None:
        self._framer = _Framer()

    def feed(self, data: bytes) -> list[CountRun]:
        found = self._framer.feed(data)
        return [CountRun(_counts(packets, 1), lost, fault) for packets, lost, fault in found]


class DaisyParser:
    """Joins each even packet with the odd one after it. Half a pair is a lost sample."""

    def __init__(self) -> None:
        self._framer = _Framer()
        self._half = b""
        self._missed: int | None = None  # packets lost or left unpaired; None before the first pair

    def feed(self, data: bytes) -> list[CountRun]:
        return [run for found in self._framer.feed(data) if (run := self._pair(*found))]

    def _pair(self, packets: bytes, lost: int, fault: str | None) -> CountRun | None:
        if lost or fault:
            lost += bool(self._half)
        else:
            packets = self._half + packets
        # The board's first pair is invalid.
        skip = 2 if packets[1] == 0 and self._missed is None else packets[1] % 2
        ends_on_even = packets[1 - PACKET_BYTES] % 2 == 0
        end = len(packets) - ends_on_even * PACKET_BYTES
        packets, self._half = packets[skip * PACKET_BYTES : end], packets[end:]
        if self._missed is not None:
            self._missed += lost + skip
        if not packets:
            return None
        lost, self._missed = (self._missed or 0) // 2, 0
        return CountRun(_counts(packets, 2), lost, fault)


def _counts(packets: bytes, per_sample: int) -> Counts:
    """A sample's last packet holds its first eight channels."""
    stride = per_sample * PACKET_BYTES
    shape, strides = (per_sample, 8, len(packets) // stride), (-PACKET_BYTES, 3, stride)
    # Reading four bytes for three and shifting one out extends the sign.
    words = np.ndarray(shape, _WORD, packets, stride - PACKET_BYTES + 2, strides)
    counts = words.astype(np.int32, order="C").reshape(8 * per_sample, -1)
    counts >>= _BYTE
    return counts


class _Framer:
    """A packet that continues the count is taken at once. Any other waits for the next one."""

    def __init__(self) -> None:
        self._next_counter: int | None = None
        self._unread = b""
        self._recent = b""
        self._aligned = False  # whether `_unread` starts where the last packet ended

    def feed(self, data: bytes) -> list[tuple[bytes, int, str | None]]:
        """Stretches of consecutive packets, each with the number lost before it and its fault."""
        held, at = self._unread + data, 0
        found: list[tuple[bytes, int, str | None]] = []
        while len(held) - at >= PACKET_BYTES:
            if not _is_packet(held, at):
                at = self._skip(held, at)
                continue
            if not self._aligned or held[at + 1] != self._next_counter:
                if len(held) - at < 2 * PACKET_BYTES:
                    break
                if not self._is_confirmed(held, at):
                    at = self._skip(held, at)
                    continue
            found.append(self._take(held, at))
            at += len(found[-1][0])
        self._unread = held[at:]
        return found

    def _skip(self, held: bytes, at: int) -> int:
        self._aligned = False
        header = held.find(_HEADER, at + 1)
        return len(held) if header < 0 else header

    def _is_confirmed(self, held: bytes, at: int) -> bool:
        if not _is_packet(held, at + PACKET_BYTES):
            return False
        counter, following = held[at + 1], held[at + PACKET_BYTES + 1]
        if self._aligned and self._next_counter is not None:
            # Between two losses a good counter still lies in order. A corrupted one does not.
            return (counter - self._next_counter) % 256 < (following - self._next_counter) % 256
        return (following - counter) % 256 == 1

    def _take(self, held: bytes, start: int) -> tuple[bytes, int, str | None]:
        lost = 0 if self._next_counter is None else (held[start + 1] - self._next_counter) % 256
        end, counter = start + PACKET_BYTES, (held[start + 1] + 1) % 256
        while (
            end + PACKET_BYTES <= len(held) and held[end + 1] == counter and _is_packet(held, end)
        ):
            end, counter = end + PACKET_BYTES, (counter + 1) % 256
        self._next_counter, self._aligned = counter, True
        packets = held[start:end]
        repeated = lost and packets[:PACKET_BYTES] in self._recent
        self._recent = (self._recent + packets)[-_RECENT_BYTES:]
        return (packets, 0, REPEATED) if repeated else (packets, lost, None)


def _is_packet(held: bytes, at: int) -> bool:
    return held[at] == _HEADER and held[at + PACKET_BYTES - 1] & 0xF0 == _FOOTER
