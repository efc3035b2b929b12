"""The keys of [robot] for a Mambo."""

from pydantic import Field

from ..base import RobotSettings
from .flight_limits import MamboLimits


class MamboSettings(RobotSettings, MamboLimits):
    uri: str = "mambo:sim"
    reply_port: int = Field(default=0, ge=0, le=65535)  # Wi-Fi: our UDP port; 0 takes any free one
