"""The mobile robot: `rover:sim`, `rover://HOST:PORT` and `rover:PORT`."""

from functools import partial

from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ..base import RobotKind
from ..line.driver import LineRobot
from ..mobile.envelope import MobileEnvelope
from ..mobile.kinematics import MOBILE_BODY
from ..mobile.world import course_of
from .emulator import RoverEmulator
from .settings import RoverSettings


def _driver(uri: Uri, settings: RoverSettings, clock: Clock) -> LineRobot:
    course = course_of(settings)
    emulator = partial(
        RoverEmulator, own=settings.own_commands, course=course, radius_m=settings.radius
    )
    return LineRobot(uri, settings, clock, MOBILE_BODY, emulator, course and course.news())


ROVER = RobotKind(RoverSettings, lambda _, settings: MobileEnvelope(settings), _driver)
