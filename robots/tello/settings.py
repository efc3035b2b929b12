"""The keys of [robot] for a Tello."""

from pydantic import Field

from ..drone.settings import DroneSettings


class TelloSettings(DroneSettings):
    uri: str = "tello:sim"
    # Slow, because a Tello that loses its link may fly on for 15 s.
    max_speed: float = Field(default=0.3, ge=0.05, le=3)  # m/s, level
    max_climb: float = Field(default=0.3, ge=0.05, le=2)  # m/s
    # What a full stick gives. Assumptions: the SDK gives `rc` no unit.
    stick_speed: float = Field(default=1.0, ge=0.2, le=8)  # m/s, level
    stick_climb: float = Field(default=1.0, ge=0.2, le=4)  # m/s
    stick_turn: float = Field(default=100.0, ge=20, le=360)  # degrees/s
    reply_port: int = Field(default=9000, ge=0, le=65535)  # our UDP port; 0 takes any free one

    @property
    def top_speed(self) -> float:
        return min(self.max_speed, self.stick_speed)
