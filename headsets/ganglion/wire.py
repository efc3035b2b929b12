"""OpenBCI Ganglion: notifications of 20 bytes, an id and then two samples as bit fields.

Firmware 2 sends differences, with one whole sample each second. Firmware 3 sends the samples' top
bits. Their ids overlap, and the wrong decoder gives plausible nonsense, so ask for the version.
"""

import re
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..counts import REPEATED, CountRun, Counts, Scale

RATE_HZ = 200.0
SCALE = Scale(1.2e6 / (8388607 * 1.5 * 51), bits=24)
START, STOP, START_IMPEDANCE, STOP_IMPEDANCE = b"b", b"s", b"z", b"Z"

DATA = "2d30c082-f39f-4ce6-923f-3484ea480596"
COMMAND = "2d30c083-f39f-4ce6-923f-3484ea480596"
VERSION = "00002a28-0000-1000-8000-00805f9b34fb"
SERVICES = {
    "0000fe84-0000-1000-8000-00805f9b34fb": {DATA: ["notify"], COMMAND: ["write-without-response"]},
    "0000180a-0000-1000-8000-00805f9b34fb": {VERSION: ["read"]},
}

OFFSET = "a Ganglion packet was lost, so values are offset for up to a second"

_PACKET_BYTES = 20
CYCLE = {2: 201, 3: 200}  # samples before the ids start again
_FIRST_IMPEDANCE_ID = 201
_EARLY_ID = 99  # firmware 3.0.2 numbers its first cycle from here, one too low
_TOP = 2**23

Sample = list[int]


def firmware_of(version: bytes) -> int | None:
    """2 or 3, for the way that a firmware packs samples. None for one that is unknown."""
    major = re.match(rb"\D*(\d+)\.", version)
    return {b"1": 2, b"2": 2, b"3": 3}.get(major[1]) if major else None


def read_impedance(packet: bytes) -> tuple[int, float] | None:
    """The input (0 to 3, then 4 for the reference) and its impedance in kilohms.

    The firmware sends kilohms, whatever its manual says, of two electrodes in series: this one
    and the driven ground. OpenBCI's GUI halves that, and so does this.
    """
    found = re.match(rb"([\xc9-\xcd])(-?\d{1,10})Z", packet)
    return (found[1][0] - _FIRST_IMPEDANCE_ID, max(0, int(found[2])) / 2) if found else None


def encode_impedance(channel: int, kilohms: float) -> bytes:
    return b"%c%dZ\n" % (_FIRST_IMPEDANCE_ID + channel, round(2 * kilohms))


def starts_early(version: bytes) -> bool:
    """Whether a firmware is known to misnumber its first cycle."""
    return b"3.0.2" in version


class GanglionParser:
    def __init__(self, firmware: int, starts_early: bool = False) -> None:
        self._firmware = firmware
        self._next: int | None = None  # the place in the cycle that should come next
        self._early_id = _EARLY_ID - 1 if starts_early else None
        self._previous: Sample = []
        self._fault: str | None = None
        self._recent: deque[bytes] = deque(maxlen=50)

    def feed(self, packets: Iterable[bytes]) -> list[CountRun]:
        runs: list[tuple[list[Sample], int, str | None]] = []
        for packet in packets:
            if len(packet) != _PACKET_BYTES or self._in_first_cycle(packet[0]):
                continue
            if not (decoded := self._decode(packet)):
                continue  # text, impedance, or differences from a sample not yet seen
            place, samples = decoded
            lost = 0 if self._next is None else (place - self._next) % CYCLE[self._firmware]
            self._next = place + len(samples)
            if self._firmware == 2 and (lost or not place):
                self._fault = OFFSET if place else None
            fault = self._fault
            if packet in self._recent:
                lost, fault = 0, REPEATED
            self._recent.append(packet)
            if lost or not runs or fault != runs[-1][2]:
                runs.append(([], lost, fault))
            runs[-1][0].extend(samples)
        return [
            CountRun(np.array(samples, np.int32).T, lost, fault) for samples, lost, fault in runs
        ]

    def _in_first_cycle(self, number: int) -> bool:
        """Whether the packet is of a misnumbered first cycle, which would be misread."""
        if self._firmware == 2 or self._next is not None or number >= 200:
            return False
        early = number == _EARLY_ID if self._early_id is None else number > self._early_id
        self._early_id = number if early else None
        return early

    def _decode(self, packet: bytes) -> tuple[int, list[Sample]] | None:
        """A packet's place in the cycle, and its samples."""
        if self._firmware == 2 and packet[0] == 0:
            self._previous = [
                int.from_bytes(packet[at : at + 3], signed=True) for at in (1, 4, 7, 10)
            ]
            return 0, [self._previous]
        wide, number = divmod(packet[0] - (self._firmware == 2), 100)
        if wide > 1:
            return None
        bits = 18 + wide  # the accelerometer takes one bit of each field
        fields = _unpack(packet, bits)
        if self._firmware == 3:
            values = [field << (24 - bits) for field in fields]
            return 2 * number, [values[:4], values[4:]]
        if not self._previous:
            return None
        earlier = _subtract(self._previous, fields[:4])
        self._previous = _subtract(earlier, fields[4:])
        return 2 * number + 1, [earlier, self._previous]


def _subtract(sample: Sample, differences: Sequence[int]) -> Sample:
    return [(a - b + _TOP) % (2 * _TOP) - _TOP for a, b in zip(sample, differences, strict=True)]


def _unpack(packet: bytes, bits: int) -> list[int]:
    """The lowest bit of a field only repeats its sign."""
    packed, sign = int.from_bytes(packet[1 : 1 + bits]), 1 << (bits - 1)
    mask = 2 * sign - 2
    return [((packed >> shift & mask) ^ sign) - sign for shift in range(7 * bits, -1, -bits)]


class GanglionEncoder:
    """Sends 19-bit fields, as a board with its accelerometer off does."""

    _BITS = 19

    def __init__(self, firmware: int, starts_early: bool = False) -> None:
        self._firmware = firmware
        self._first_id = _EARLY_ID if starts_early else 100
        self._place = 0
        self._previous: Sample = []
        self._fields: list[int] = []

    def encode(self, counts: Counts) -> list[bytes]:
        packets = [self._add(sample) for sample in counts.T.tolist()]
        return [packet for packet in packets if packet]

    def _add(self, sample: Sample) -> bytes | None:
        place, self._place = self._place, (self._place + 1) % CYCLE[self._firmware]
        if self._firmware == 3:
            self._fields += [value >> (24 - self._BITS) for value in sample]
        elif place == 0:
            self._previous = sample
            return b"\0" + b"".join(value.to_bytes(3, signed=True) for value in sample) + bytes(7)
        else:
            limit = 2 ** (self._BITS - 1)
            exact = (old - new for old, new in zip(self._previous, sample, strict=True))
            # Rounding towards zero keeps a railed value from wrapping round.
            self._fields += [2 * int(max(-limit, min(limit - 1, step)) / 2) for step in exact]
            self._previous = _subtract(self._previous, self._fields[-4:])
        if len(self._fields) < 8:
            return None
        packed = 0
        for field in self._fields:
            packed = packed << self._BITS | field & (2**self._BITS - 2) | (field < 0)
        self._fields = []
        number = self._first_id + place // 2
        if not self._place:
            self._first_id = 100
        return bytes([number]) + packed.to_bytes(self._BITS)
