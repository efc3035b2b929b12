"""The keys of [robot] that bound a drone's flight."""

from typing import Self

from pydantic import Field, model_validator

from ..course import CourseSettings
from .states import TAKEOFF_HEIGHT_M


class DroneSettings(CourseSettings):
    max_height: float = Field(default=2.0, ge=TAKEOFF_HEIGHT_M, le=10)  # m
    max_range: float = Field(default=3.0, ge=0.5, le=50)  # m from the start
    max_speed: float = Field(default=0.5, ge=0.05, le=3)  # m/s, level
    max_climb: float = Field(default=0.5, ge=0.05, le=2)  # m/s
    max_turn: float = Field(default=90.0, ge=10, le=360)  # degrees/s
    max_flight_seconds: float = Field(default=300.0, gt=0, le=600)
    takeoff_battery: float = Field(default=30.0, ge=5, le=100)  # per cent: no take-off below it
    land_battery: float = Field(default=15.0, ge=5, le=100)  # per cent: land at it
    ramp_seconds: float = Field(default=2.0, ge=0, le=10)  # for a turn to reach its speed

    @property
    def top_speed(self) -> float:
        """In level flight, in m/s."""
        return self.max_speed

    @model_validator(mode="after")
    def _batteries_in_order(self) -> Self:
        if self.takeoff_battery <= self.land_battery:
            raise ValueError("takeoff_battery must be higher than land_battery")
        return self
