"""A two-wheeled mobile robot."""

from ...protocols.robots.kinematics import ROVER_BODY
from .line import LineTwin


class RoverTwin(LineTwin):
    """Its truth: `x` and `y` in metres, `heading` in radians, and `moving`."""

    body = ROVER_BODY
