"""The keys of [robot] for a Mambo."""

from pydantic import Field

from ..drone.settings import DroneSettings


class MamboSettings(DroneSettings):
    uri: str = "mambo:sim"
    max_tilt: float = Field(default=5.0, ge=1, le=25)  # degrees
    # Level speed in m/s for each degree of tilt. An assumption: Parrot publishes no such figure.
    speed_per_degree: float = Field(default=0.2, ge=0.02, le=1)
    reply_port: int = Field(default=0, ge=0, le=65535)  # Wi-Fi: our UDP port; 0 takes any free one

    @property
    def top_speed(self) -> float:
        return min(self.max_speed, self.max_tilt * self.speed_per_degree)
