"""A two-wheeled mobile robot."""

from ..line.emulator import LineEmulator
from ..line.kinematics import ROVER_BODY


class RoverEmulator(LineEmulator):
    """Its truth: `x` and `y` in metres, `heading` in radians, and `moving`."""

    body = ROVER_BODY
