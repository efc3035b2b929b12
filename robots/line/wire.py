"""The line protocol: one JSON object per line, orders out and optional telemetry back."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

MAX_LINE_BYTES = 16_384
MAX_TEXT = 80
UNREADABLE = "unreadable"  # the only key of a line that held no JSON object

_LISTS = ("ranges", "accepts")

Fields = dict[str, Any]  # numbers, text and flags, and lists of them under _LISTS


@dataclass(frozen=True, slots=True)
class LineOrder:
    command: str
    speed: float = 0.0
    lease_s: float | None = None  # None for `halt` and one-shots
    drive: tuple[float, float] | None = None  # for `drive`: m/s, and rad/s anticlockwise

    def encode(self) -> bytes:
        if self.lease_s is None:
            return encode_line({"command": self.command})
        how = {"speed": self.speed}
        if self.drive:
            how = {"linear": self.drive[0], "angular": self.drive[1]}
        return encode_line({"command": self.command, **how, "lease_ms": round(self.lease_s * 1000)})

    @classmethod
    def decode(cls, fields: Fields, one_shots: Collection[str] = ("reset",)) -> "LineOrder":
        """Whatever is no well-formed order is a halt, as a robot must take it."""
        match fields:
            case {
                "command": "drive",
                "linear": float(v),
                "angular": float(w),
                "lease_ms": float(ms),
            }:
                if math.isfinite(v + w) and 0 < ms < math.inf:
                    return cls("drive", lease_s=ms / 1000, drive=(v, w))
            case {"command": str(command), "speed": float(speed), "lease_ms": float(lease_ms)}:
                if 0 < speed < math.inf and 0 < lease_ms < math.inf:
                    return cls(command, speed, lease_ms / 1000)
            case {"command": str(command)} if command in one_shots:
                return cls(command)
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
        _plain(key): (
            [_scalar(item) for item in value]
            if key in _LISTS and isinstance(value, list)
            else _scalar(value)
        )
        for key, value in found.items()
        if value is not None
    }


def _scalar(value: object) -> float | str | bool | None:
    return value if value is None or isinstance(value, float | bool) else _plain(value)


def _plain(value: object) -> str:
    """Short and free of control codes, because it reaches terminals and recordings."""
    text = str(value)[:MAX_TEXT]
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
