"""An arm with a turning base and an elbow."""

from ...protocols.robots.kinematics import ARM_BODY
from .line import LineTwin


class ArmTwin(LineTwin):
    """Its truth: `base` and `elbow` in radians, and `moving`."""

    body = ARM_BODY
