"""The [robot] section of the rehabilitation robot."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..base import RobotSettings


class RehabSettings(RobotSettings):
    unit: int = Field(default=1, ge=0, le=255)  # the Modbus unit identifier

    hand: Literal["left", "right"] | None = None
    passive: bool = False  # move in every move period, with no intent
    minutes: float = Field(default=20.0, gt=0, le=10_000)
    rest_seconds: float = Field(default=10.0, ge=1, le=600)
    move_seconds: float = Field(default=20.0, ge=1, le=600)
    marker_force: float = Field(default=8.0, gt=0)  # newtons
    dead_seconds: float = Field(default=3.0, ge=0, le=60)

    direction: Literal["clockwise", "anticlockwise"] = "clockwise"
    radius: float = Field(default=0.12, ge=0.02, le=0.5)  # metres
    range_margin: float = Field(default=0.03, ge=0.005, le=0.2)  # metres outside the circle
    max_speed: float = Field(default=0.1, ge=0.01, le=0.25)  # m/s
    ramp_seconds: float = Field(default=1.0, ge=0.2, le=5)
    max_force: float = Field(default=40.0, ge=1, le=140)  # newtons
    max_motion_seconds: float = Field(default=60.0, ge=1, le=600)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.marker_force >= self.max_force:
            raise ValueError("marker_force must be below max_force, at which the robot stops")
        if self.move_seconds > self.max_motion_seconds:
            raise ValueError("move_seconds is over max_motion_seconds; change one of them")
        return self

    @property
    def needs_decoder(self) -> bool:
        return not self.passive

    def decoder_defaults(self) -> dict[str, Any]:
        return {"hand": self.hand} if self.hand else {}
