"""The Cyton's SD card log: a counter and 24-bit counts in hexadecimal, with comments between."""

import re
from array import array
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ..messages import Floats
from .delimited import lines_of
from .layouts import CYTON_FULL_SCALE_UV
from .roles import StoredChannel
from .source import RawFile
from .timing import counter_gaps

_ROW = re.compile(
    r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}(?:(?:,[0-9A-F]{6}){8})?)(?:,\w{0,4})*\s*", re.I
)
_TIME = re.compile(r"[0-9A-F]{8}\s*", re.I)
_RATE_HZ = 250


def is_sd_card_log(path: Path) -> bool:
    rows = [line for line in islice(lines_of(path), 40) if _ROW.fullmatch(line)]
    return any(re.search("[A-Fa-f]", row) or row.startswith("00,") for row in rows)


def read_sd_card(path: Path, given_rate: float | None) -> RawFile:
    counts, counter = bytearray(), array("B")
    stamps: dict[str, int] = {}
    pauses_ms: dict[int, int] = {}
    width = broken = 0
    comment = ""
    for line in lines_of(path):
        if (row := _ROW.fullmatch(line)) and len(row[2]) == (width := width or len(row[2])):
            counter.append(int(row[1], 16))
            counts += bytes.fromhex(row[2].replace(",", ""))
        elif line.startswith("%"):
            comment = line.strip("%: \n").upper()
        elif _TIME.fullmatch(line):
            stamps[comment] = int(line, 16)
            if comment == "START AT" and "STOP AT" in stamps and counter:
                pauses_ms[len(counter)] = stamps[comment] - stamps["STOP AT"]
        elif "," in line and not comment.startswith("BLOCK"):
            broken += 1

    stored = np.frombuffer(counts, np.uint8).reshape(len(counter), -1, 3)
    notes = ["The file gives no gain. Assumed 24, the Cyton's default."]
    rate = stamps.get("SAMPLINGFREQ", 0)
    if rate not in (250, 500, 1000, 2000, 4000, 8000, 16_000):
        rate = _RATE_HZ
        if not given_rate:
            notes.append(f"Assumed {rate} Hz; if that is wrong, set device.rate (or --rate).")
    if broken:
        notes.append(f"Left out {broken} rows that are damaged or cut short.")
    pauses = {at: round(ms * (given_rate or rate) / 1000) for at, ms in pauses_ms.items()}
    gaps = (counter_gaps(np.array(counter, float)) or {}) | pauses

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        high, middle, low = stored[start:stop, list(rows)].astype(np.int32).T
        return ((high << 24 | middle << 16 | low << 8) >> 8) * CYTON_FULL_SCALE_UV / (2**23 - 1)

    return RawFile(
        [StoredChannel(unit="uV", fixed=("eeg", "its place in an SD card log"))] * stored.shape[1],
        rate,
        len(counter),
        read,
        gaps=sorted((at, lost) for at, lost in gaps.items() if lost > 0 and at < len(counter)),
        notes=notes,
        full_scale_uv=CYTON_FULL_SCALE_UV,
    )
