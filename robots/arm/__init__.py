"""The arm: `arm:sim`, `arm://HOST:PORT` and `arm:PORT`."""

from pydantic import Field, field_validator

from ..base import RobotKind
from ..line.driver import LineRobot, LineSettings
from .emulator import ArmEmulator
from .envelope import ArmEnvelope


class ArmSettings(LineSettings):
    max_speed: float = Field(default=20.0, ge=1, le=180)  # degrees a second
    base_range: tuple[float, float] = (-90.0, 90.0)  # degrees left of straight ahead
    elbow_range: tuple[float, float] = (0.0, 135.0)  # degrees from straight

    @field_validator("base_range", "elbow_range")
    @classmethod
    def _ordered(cls, span: tuple[float, float]) -> tuple[float, float]:
        if not -180 <= span[0] < span[1] <= 180:
            raise ValueError("write [lowest, highest] in degrees, both within -180 and 180")
        return span


ARM = RobotKind(
    ArmSettings,
    envelope=lambda _, s: ArmEnvelope(s.max_speed, s.base_range, s.elbow_range, s.min_battery),
    driver=lambda uri, s, clock: LineRobot(uri, clock, ArmEmulator, s.baud),
)
