"""An arm with a turning base and an elbow."""

from ..line.emulator import LineEmulator
from .kinematics import ARM_BODY


class ArmEmulator(LineEmulator):
    """Its truth: `base` and `elbow` in radians, and `moving`."""

    body = ARM_BODY
