"""The rehabilitation robot's register map, as docs/developers/rehab-controller.md gives it."""

import struct
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

VERSION = 0x4E01  # "N", then the map's number
COMMAND_ADDRESS = 0
STATUS_ADDRESS = 100
PATH_ADDRESS = 200


class Trajectory(IntEnum):
    CLOCKWISE = 1
    ANTICLOCKWISE = 2
    PATH_FORWARDS = 3
    PATH_BACKWARDS = 4


class PanelBits(IntFlag):
    READY = 1
    ERROR = 2
    KEY = 4
    TOTAL_STOP = 8
    ACKNOWLEDGE = 16
    POWER = 32
    MOVING = 64
    HEARTBEAT_LOST = 128


class ErrorCode(IntEnum):
    NONE = 0
    FORCE = 1
    DRIVE = 2
    POWER = 3
    TOTAL_STOP = 4


class CommandBlock(NamedTuple):
    """Written whole with every order, so that a restarted controller never lacks a limit."""

    heartbeat: int = 0
    lease_ms: int = 0
    enable: int = 0
    speed_mm_s: int = 0
    ramp_mm_s2: int = 0
    trajectory: int = 0
    radius_mm: int = 0
    force_limit_dn: int = 0  # tenths of a newton


class StatusBlock(NamedTuple):
    version: int
    scan: int  # changes for as long as the controller's program runs
    panel: int
    error: int
    x_mm: int
    y_mm: int
    speed_mm_s: int
    force_dn: int

    def registers(self) -> list[int]:
        return [value & 0xFFFF for value in self]

    @classmethod
    def from_registers(cls, registers: Sequence[int]) -> "StatusBlock":
        return cls(*struct.unpack(">4H2h2H", struct.pack(">8H", *registers)))

    def values(self) -> dict[str, float | str | bool]:
        """As telemetry: metres, newtons, and one flag for each lamp or switch."""
        return {
            **{name.lower(): bool(self.panel & bit.value) for name, bit in _BITS},
            "scan": self.scan,
            "error_code": self.error,
            "x": self.x_mm / 1000,
            "y": self.y_mm / 1000,
            "speed": self.speed_mm_s / 1000,
            "force": self.force_dn / 10,
        }


def path_registers(points: Sequence[tuple[float, float]]) -> list[int]:
    """The count, then x and y of each point in signed millimetres."""
    return [len(points), *(round(1000 * metres) & 0xFFFF for point in points for metres in point)]


def path_points(registers: Sequence[int]) -> list[tuple[float, float]] | None:
    """In metres. None where the count does not fit, or is under 2."""
    if len(registers) < 5 or len(registers) != 1 + 2 * registers[0]:
        return None
    metres = [((value ^ 0x8000) - 0x8000) / 1000 for value in registers[1:]]
    return list(zip(metres[::2], metres[1::2], strict=True))


_BITS = tuple(PanelBits.__members__.items())
COMMAND_SIZE = len(CommandBlock._fields)
STATUS_SIZE = len(StatusBlock._fields)
