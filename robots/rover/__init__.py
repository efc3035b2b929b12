"""The mobile robot: `rover:sim`, `rover://HOST:PORT` and `rover:PORT`."""

from pydantic import Field

from ..base import RobotKind
from ..line.driver import LineRobot, LineSettings
from .emulator import RoverEmulator
from .envelope import RoverEnvelope


class RoverSettings(LineSettings):
    max_speed: float = Field(default=0.2, ge=0.01, le=3)  # m/s
    max_turn: float = Field(default=45.0, ge=1, le=360)  # degrees a second
    # In metres. The width lies along x, which the rover starts facing.
    arena_width: float = Field(default=20.0, ge=0.5, le=1000)
    arena_depth: float = Field(default=20.0, ge=0.5, le=1000)


ROVER = RobotKind(
    RoverSettings,
    envelope=lambda _, s: RoverEnvelope(
        s.max_speed, s.max_turn, s.arena_width, s.arena_depth, s.min_battery
    ),
    driver=lambda uri, s, clock: LineRobot(uri, clock, RoverEmulator, s.baud),
)
