"""A two-wheeled mobile robot."""

from ..line.emulator import LineTwin
from ..line.kinematics import ROVER_BODY


class RoverTwin(LineTwin):
    """Its truth: `x` and `y` in metres, `heading` in radians, and `moving`."""

    body = ROVER_BODY
