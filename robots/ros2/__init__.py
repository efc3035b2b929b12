"""A ROS 2 mobile base: `ros2:`, `ros2:NAMESPACE` and `ros2:sim`."""

from ..base import RobotKind
from .driver import Ros2Robot
from .envelope import Ros2Envelope
from .settings import Ros2Settings

ROS2 = RobotKind(Ros2Settings, Ros2Envelope, Ros2Robot)
