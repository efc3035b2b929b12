"""The keys of [robot] for the rover."""

from ..line.settings import LineSettings
from ..mobile.kinematics import MOBILE_BODY
from ..mobile.settings import MobileSettings


class RoverSettings(MobileSettings, LineSettings):
    built_in = tuple(MOBILE_BODY.motions)
