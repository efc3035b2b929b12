"""The arm: `arm:sim`, `arm://HOST:PORT` and `arm:PORT`."""

from functools import partial

from ..base import RobotKind
from ..line.driver import LineRobot
from .emulator import ArmEmulator
from .envelope import ArmEnvelope
from .kinematics import ARM_BODY
from .settings import ArmSettings

ARM = RobotKind(
    ArmSettings,
    envelope=lambda _, settings: ArmEnvelope(settings),
    driver=lambda uri, settings, clock: LineRobot(
        uri, settings, clock, ARM_BODY, partial(ArmEmulator, own=settings.own_commands)
    ),
)
