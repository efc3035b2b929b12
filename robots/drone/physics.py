"""A drone's physics, much simplified: it follows its sticks with a lag, in still air."""

import cmath
import math
from collections.abc import Callable

from .states import AIRBORNE, TAKEOFF_HEIGHT_M

_STEP_S = 0.02
_LAG_S = 0.25
_DRAG = 0.9  # 1/s: the level speed settles at g tan(tilt) / drag
_GRAVITY = 9.81
_STICK_HOLD_S = 0.2  # how long the last piloting frame counts when no other follows
_TAKEOFF_SPEED, _LANDING_SPEED, _FALL_SPEED = 0.8, 0.7, 3.0
_CLAW_S = 0.6
_ENDURANCE_S = 480.0
_RECHARGE_S = 60.0  # on the ground, so that an emulated session can go on for hours


def tilt_for(speed: float) -> float:
    """The tilt in degrees at which the level speed settles at `speed` m/s."""
    return math.degrees(math.atan(speed * _DRAG / _GRAVITY))


class DroneBody:
    """`limits` has MaxAltitude, MaxTilt, MaxVerticalSpeed and MaxRotationSpeed, at full stick."""

    def __init__(
        self, now: float, limits: dict[str, float], stick_hold_s: float = _STICK_HOLD_S
    ) -> None:
        self.state = "landed"
        self.place = 0j  # metres; the nose first points along +y
        self.height = 0.0
        self.heading = 90.0
        self.battery = 100.0
        self.claw = "opened"
        self.limits = limits
        self.on_step: Callable[[DroneBody], None] = lambda _: None
        self.velocity = 0j
        self._now, self._stick_hold_s = now, stick_hold_s
        self._sticks: tuple[int, ...] = (0, 0, 0, 0)
        self._sticks_until = self._claw_until = now
        self._turn_left = 0.0  # degrees clockwise that a commanded turn still has to go

    @property
    def driven(self) -> bool:
        """Whether it is being steered. A drone that coasts to a hover is not."""
        return self.state == "flying"

    @property
    def turning(self) -> bool:
        return self._turn_left != 0

    def steer(self, roll: int, pitch: int, yaw: int, gaz: int) -> None:
        self._sticks = tuple(max(-100, min(100, stick)) for stick in (roll, pitch, yaw, gaz))
        self._sticks_until = self._now + self._stick_hold_s
        self._hover_or_fly()

    def take_off(self) -> None:
        if self.state == "landed":
            self.state = "takingoff"

    def land(self) -> None:
        if self.state in AIRBORNE:
            self.state = "landing"

    def cut_motors(self) -> None:
        if self.state in AIRBORNE:
            self.state = "emergency"

    def turn(self, degrees: int) -> None:
        if self.state in ("hovering", "flying"):
            self._turn_left += degrees

    def move_claw(self, close: bool) -> None:
        self.claw, self._claw_until = "closing" if close else "opening", self._now + _CLAW_S

    def advance(self, now: float) -> None:
        while self._now < now and self.state != "landed":
            then = min(now, self._now + _STEP_S)
            self._fly(then - self._now)
            self._now = then
        self.battery = min(100.0, self.battery + 100 * (now - self._now) / _RECHARGE_S)
        self._now = now
        if now >= self._claw_until:
            self.claw = {"closing": "closed", "opening": "opened"}.get(self.claw, self.claw)
        self.on_step(self)

    def _hover_or_fly(self) -> None:
        if self.state in ("hovering", "flying"):
            steered = any(self._sticks) and self._now < self._sticks_until
            self.state = "flying" if steered else "hovering"

    def _fly(self, seconds: float) -> None:
        self._hover_or_fly()
        roll, pitch, yaw, gaz = (stick / 100 * self.driven for stick in self._sticks)
        lean = complex(pitch, -roll) * math.tan(math.radians(self.limits["MaxTilt"]))
        settles_at = lean * cmath.rect(_GRAVITY / _DRAG, math.radians(self.heading))
        self.velocity += (settles_at - self.velocity) * seconds / _LAG_S
        self.place += self.velocity * seconds
        most = self.limits["MaxRotationSpeed"] * seconds
        turned = max(-most, min(most, self._turn_left))
        self._turn_left -= turned
        self.heading = (self.heading - turned - yaw * most) % 360
        self.battery = max(0.0, self.battery - 100 * seconds / _ENDURANCE_S)
        if self.battery == 0:
            self.land()
        self._climb(gaz, seconds)

    def _climb(self, gaz: float, seconds: float) -> None:
        speeds = {
            "takingoff": _TAKEOFF_SPEED,
            "landing": -_LANDING_SPEED,
            "emergency": -_FALL_SPEED,
        }
        speed = speeds.get(self.state, gaz * self.limits["MaxVerticalSpeed"])
        self.height = max(0.0, min(self.limits["MaxAltitude"], self.height + speed * seconds))
        if self.state == "takingoff" and self.height >= TAKEOFF_HEIGHT_M:
            self.state, self.height = "hovering", TAKEOFF_HEIGHT_M
        elif self.state in ("landing", "emergency") and self.height == 0:
            self.state, self.velocity, self._turn_left = "landed", 0j, 0.0
