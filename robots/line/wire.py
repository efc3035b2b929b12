"""The line protocol: one JSON object per line, orders out and optional telemetry back."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

MAX_LINE_BYTES = 4096
MAX_TEXT = 80
UNREADABLE = "unreadable"  # the only key of a line that held no JSON object

Fields = dict[str, float | str | bool]


@dataclass(frozen=True, slots=True)
class LineOrder:
    command: str
    speed: float = 0.0
    lease_s: float | None = None  # None for `halt` and `reset`

    def encode(self) -> bytes:
        if self.lease_s is None:
            return encode_line({"command": self.command})
        lease_ms = round(self.lease_s * 1000)
        return encode_line({"command": self.command, "speed": self.speed, "lease_ms": lease_ms})

    @classmethod
    def decode(cls, fields: Fields) -> "LineOrder":
        """Whatever is no well-formed order is a halt, as a robot must take it."""
        match fields:
            case {"command": str(command), "speed": float(speed), "lease_ms": float(lease_ms)}:
                if 0 < speed < math.inf and 0 < lease_ms < math.inf:
                    return cls(command, speed, lease_ms / 1000)
            case {"command": "reset"}:
                return cls("reset")
        return HALT


HALT = LineOrder("halt")


def encode_line(fields: Mapping[str, object]) -> bytes:
    return json.dumps(fields).encode() + b"\n"


class LineParser:
    """Bytes in, flat objects out. Blank lines are skipped; damage costs one line."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._skipping = False  # the rest of an overlong line

    def feed(self, data: bytes) -> list[Fields]:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        if self._skipping and lines:
            self._skipping = False
            del lines[0]
        if not self._skipping and len(self._unfinished) > MAX_LINE_BYTES:
            self._skipping = True
            lines.append(self._unfinished)
        if self._skipping:
            self._unfinished = b""
        return [_parse(line) for line in lines if line.strip() or len(line) > MAX_LINE_BYTES]


def _parse(line: bytes) -> Fields:
    try:
        # .NET's writers start with a byte order mark.
        found = json.loads(line.decode("utf-8-sig"), parse_int=float)
    except (ValueError, RecursionError):
        found = None
    if len(line) > MAX_LINE_BYTES or not isinstance(found, dict):
        return {UNREADABLE: True}
    return {
        _plain(key): value if isinstance(value, float | bool) else _plain(value)
        for key, value in found.items()
        if value is not None
    }


def _plain(value: object) -> str:
    """Short and free of control codes, because it reaches terminals and recordings."""
    text = str(value)[:MAX_TEXT]
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
