"""The keys of [robot] for the arm."""

from pydantic import Field, field_validator

from ..line.settings import LineSettings
from .kinematics import ARM_BODY


class ArmSettings(LineSettings):
    built_in = tuple(ARM_BODY.motions)

    max_speed: float = Field(default=20.0, ge=1, le=180)  # degrees a second
    base_range: tuple[float, float] = (-90.0, 90.0)  # degrees left of straight ahead
    elbow_range: tuple[float, float] = (0.0, 135.0)  # degrees from straight
    ramp_seconds: float = Field(default=1.5, ge=0, le=10)  # for a joint to reach its speed
    max_jump: float = Field(default=10.0, gt=0, le=360)  # degrees that no order need explain

    @field_validator("base_range", "elbow_range")
    @classmethod
    def _ordered(cls, span: tuple[float, float]) -> tuple[float, float]:
        if not -180 <= span[0] < span[1] <= 180:
            raise ValueError("write [lowest, highest] in degrees, both within -180 and 180")
        return span
