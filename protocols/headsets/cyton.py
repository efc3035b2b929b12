"""OpenBCI Cyton, with or without the Daisy module.

A packet is 33 bytes: A0, a counter, eight signed 24-bit values, six auxiliary bytes, and a footer
C0 to CF. There is no checksum, and both marks also occur in the data.
"""

import re

import numpy as np

from .counts import Counts, Run, Scale

BAUD = 115_200
RATE_HZ = 250.0
DAISY_RATE_HZ = 125.0
SCALE = Scale(4.5e6 / 24 / (2**23 - 1), bits=24)  # at the default gain, which a reset restores
PACKET_BYTES = 33

RESET, START, STOP, WITHOUT_DAISY, WITH_DAISY = b"v", b"b", b"s", b"c", b"C"

_HEADER, _FOOTER = 0xA0, 0xC0


def find_reply(heard: bytes, word: str) -> str | None:
    """The reply from `word` on, or the dongle's failure, amid whatever else was in the port."""
    found = re.search(rb"((?:%b|Failure).*?)\$\$\$" % re.escape(word.encode()), heard, re.DOTALL)
    return found[1].decode("ascii", "replace") if found else None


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
    """A packet that continues the count is taken at once. Any other waits for the next one."""

    def __init__(self) -> None:
        self.next_counter: int | None = None
        self._unread = b""
        self._aligned = False  # whether `_unread` starts where the last packet ended

    def feed(self, data: bytes) -> list[Run]:
        held, at = self._unread + data, 0
        runs: list[Run] = []
        while len(held) - at >= PACKET_BYTES:
            if not _is_packet(held, at):
                at = self._skip(held, at)
                continue
            if not self._aligned or held[at + 1] != self.next_counter:
                if len(held) - at < 2 * PACKET_BYTES:
                    break
                if not self._is_confirmed(held, at):
                    at = self._skip(held, at)
                    continue
            runs.append(self._take(held, at))
            at += runs[-1].counts.shape[1] * PACKET_BYTES
        self._unread = held[at:]
        return runs

    def _skip(self, held: bytes, at: int) -> int:
        self._aligned = False
        header = held.find(_HEADER, at + 1)
        return len(held) if header < 0 else header

    def _is_confirmed(self, held: bytes, at: int) -> bool:
        if not _is_packet(held, at + PACKET_BYTES):
            return False
        counter, following = held[at + 1], held[at + PACKET_BYTES + 1]
        if self._aligned and self.next_counter is not None:
            # Between two losses a good counter still lies in order. A corrupted one does not.
            return (counter - self.next_counter) % 256 < (following - self.next_counter) % 256
        return (following - counter) % 256 == 1

    def _take(self, held: bytes, start: int) -> Run:
        first, samples = held[start + 1], 1
        for at in range(start + PACKET_BYTES, len(held) - PACKET_BYTES + 1, PACKET_BYTES):
            if held[at + 1] != (first + samples) % 256 or not _is_packet(held, at):
                break
            samples += 1
        lost = 0 if self.next_counter is None else (first - self.next_counter) % 256
        self.next_counter, self._aligned = (first + samples) % 256, True
        # Reading four bytes for three and shifting one out extends the sign.
        words = np.ndarray((8, samples), ">i4", held, start + 2, (3, PACKET_BYTES))
        return Run(words >> 8, lost)


def _is_packet(held: bytes, at: int) -> bool:
    return held[at] == _HEADER and held[at + PACKET_BYTES - 1] & 0xF0 == _FOOTER


class DaisyParser:
    """Joins each even packet with the odd one after it. Half a pair is a lost sample."""

    def __init__(self) -> None:
        self._packets = CytonParser()
        self._position: int | None = None  # of the next packet; the counter without its wrap
        self._next_pair: int | None = None
        self._half: Counts | None = None

    def feed(self, data: bytes) -> list[Run]:
        runs = self._packets.feed(data)
        if self._position is None:
            self._position = None if not runs else self._first_position(runs)
        return [paired for run in runs if (paired := self._pair(run))]

    def _first_position(self, runs: list[Run]) -> int:
        spanned = sum(run.lost + run.counts.shape[1] for run in runs)
        return ((self._packets.next_counter or 0) - spanned) % 256

    def _pair(self, run: Run) -> Run | None:
        counts, first = run.counts, (self._position or 0) + run.lost
        self._position = first + counts.shape[1]
        if self._half is not None and not run.lost:
            counts, first = np.hstack([self._half, counts]), first - 1
        self._half = counts[:, -1:] if self._position % 2 else None
        start = max(first + first % 2, 2)  # the board's first pair is invalid
        pairs = (self._position - start) // 2
        if pairs <= 0:
            return None
        counts = counts[:, start - first :][:, : 2 * pairs]
        lost = 0 if self._next_pair is None else start // 2 - self._next_pair
        self._next_pair = start // 2 + pairs
        return Run(np.vstack([counts[:, 1::2], counts[:, ::2]]), lost)
