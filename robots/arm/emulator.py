"""An arm with a turning base and an elbow."""

from ..line.emulator import LineTwin
from ..line.kinematics import ARM_BODY


class ArmTwin(LineTwin):
    """Its truth: `base` and `elbow` in radians, and `moving`."""

    body = ARM_BODY
