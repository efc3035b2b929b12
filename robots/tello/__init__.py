"""The Ryze Tello: `tello://HOST[:PORT]` and `tello:sim`."""

from ..base import RobotKind
from .driver import TelloDriver
from .envelope import TelloEnvelope
from .settings import TelloSettings

TELLO = RobotKind(TelloSettings, lambda _, settings: TelloEnvelope(settings), TelloDriver)
