"""The Tello SDK, versions 1.3 and 2.0: one line of text in each datagram, with no ids."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

ADDRESS = "192.168.10.1"  # on its own Wi-Fi
COMMAND_PORT = 8889  # the drone's
STATE_PORT = 8890  # ours
LANDS_AFTER_S = 15.0  # with no command

ENTER_SDK = b"command"
TAKEOFF = b"takeoff"
LAND = b"land"
EMERGENCY = b"emergency"
TURN_AROUND = b"cw 180"
ASK_BATTERY = b"battery?"  # the answer is a number, so no late "ok" can pass for it
OK = b"ok"

TOF_FLOOR, TOF_NOTHING = 10, 6553  # the range finder's least reading, and its word for none
_MAX_REPLY = 80
_INTEGER = re.compile(rb"-?\d{1,6}")


class RcSticks(NamedTuple):
    """Each from -100 to 100. The drone does not answer them, and keeps them until the next."""

    right: int = 0
    forward: int = 0
    up: int = 0
    clockwise: int = 0

    def encode(self) -> bytes:
        return b"rc %d %d %d %d" % self


CENTRED = RcSticks()


@dataclass(frozen=True, slots=True)
class TelloState:
    """What is used of a state datagram. A field that is missing or no integer is NaN."""

    battery: float  # per cent
    height_m: float  # above the place of take-off
    clearance_m: float  # above what is under it; NaN also where the range finder sees nothing
    yaw: float  # degrees clockwise
    speed: float  # m/s, level
    motor_s: float  # how long the motors have run


def decode(datagram: bytes) -> TelloState | str | None:
    """A state, a reply in lower case, or None for what is no text."""
    datagram = datagram.strip(b"\r\n\0 ")
    if not (datagram.isascii() and datagram.decode().isprintable() and datagram):
        return None
    if b";" not in datagram:
        return datagram[:_MAX_REPLY].decode().lower()
    pairs = (field.partition(b":") for field in datagram.split(b";"))
    fields = {key: value for key, _, value in pairs}

    def number(key: bytes) -> float:
        return float(fields[key]) if _INTEGER.fullmatch(fields.get(key, b"")) else math.nan

    return TelloState(
        battery=number(b"bat"),
        height_m=number(b"h") / 100,
        clearance_m=number(b"tof") / 100 if number(b"tof") < TOF_NOTHING else math.nan,
        yaw=number(b"yaw"),
        speed=math.hypot(number(b"vgx"), number(b"vgy")) / 10,  # they count in dm/s
        motor_s=number(b"time"),
    )
