"""The keys of [robot] for a mobile base."""

from pydantic import Field

from ..course import CourseSettings
from ..line.settings import TrackedSettings


class MobileSettings(TrackedSettings, CourseSettings):
    can_cruise = True

    max_speed: float = Field(default=0.2, ge=0.01, le=3)  # m/s
    max_turn: float = Field(default=45.0, ge=1, le=360)  # degrees a second
    # In metres. The width lies along x, which the base starts facing.
    arena_width: float = Field(default=20.0, ge=0.5, le=1000)
    arena_depth: float = Field(default=20.0, ge=0.5, le=1000)
    radius: float = Field(default=0.2, ge=0.02, le=2)  # m, of the circle that holds it
    braking: float = Field(default=0.5, ge=0.05, le=10)  # m/s², the least that it manages
    max_jump: float = Field(default=0.1, gt=0, le=1000)  # m that no order need explain
    ranges_timeout: float = Field(default=0.6, ge=0.1, le=2)  # s
    assist: bool | None = None  # default: on where it sends ranges and accepts `drive`
    ramp_seconds: float = Field(default=2.5, ge=0, le=10)  # for an assisted turn to reach its speed
