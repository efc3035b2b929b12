"""A Tello's envelope: a drone's, with no claw, a measured heading, and sticks that stay put."""

import math
from dataclasses import replace
from typing import Any

from ...protocols.messages import Halt, Permit
from ..drone.envelope import DroneEnvelope
from ..drone.position import LEVEL
from ..envelope import Breach
from .flight import ANSWER_LATE_S, TURN_S
from .settings import TelloSettings
from .wire import LANDS_AFTER_S

_TOO_FAST, _SPEED_SLACK = 1.5, 0.3  # times the limit, plus m/s


class TelloEnvelope(DroneEnvelope):
    """The driver also reports `yaw` and `speed`. The drone stores no limits."""

    commands = {name: lasts for name, lasts in DroneEnvelope.commands.items() if name != "claw"}  # noqa: RUF012
    keys = {key: name for key, name in DroneEnvelope.keys.items() if name != "claw"}  # noqa: RUF012
    stores_limits = False
    lift_s, takeoff_s, turn_s = 5.0, 15.0, TURN_S

    def __init__(self, limits: TelloSettings) -> None:
        super().__init__(limits)
        self._full_climb, self._full_turn = limits.stick_climb, limits.stick_turn
        self._heading_at_zero: float | None = None  # the heading at which it reports a yaw of 0
        self._level: Permit | None = None  # the last level motion
        self._unheard: Permit | None = None  # one whose halt may not have arrived

    def linked(self, now: float, up: bool) -> None:
        if not up:
            self._doubt_halt(now)
        if not self._aloft:  # it may be switched off, which zeroes its yaw
            self._heading_at_zero = None
        super().linked(now, up)

    def sent(self, now: float, order: Permit | Halt) -> None:
        super().sent(now, order)
        if isinstance(order, Permit) and order.command in LEVEL:
            self._level = order

    def breach(self, now: float) -> Breach | None:
        most = _TOO_FAST * self._limits.top_speed + _SPEED_SLACK
        too_fast = self._took_off_at is not None and self._reported.get("speed", 0) > most
        return super().breach(now) or (Breach("the drone flies too fast") if too_fast else None)

    def speed(self, command: str, share: float) -> float:
        full = {"up": self._full_climb, "down": self._full_climb}
        full |= {"turn-left": self._full_turn, "turn-right": self._full_turn}
        return min(super().speed(command, share), full.get(command, math.inf))

    def _learn(self, now: float, key: str, value: Any) -> None:
        if key == "turned":  # the yaw has shown the turn already
            if self._awaited and self._awaited.command == "turn-around":
                self._awaited, self._turning_until = None, now
        elif key == "yaw":
            self._face(now, value)
        elif key == "congested" and value:
            self._doubt_halt(now)
        elif key == "congested" and self._unheard:
            seconds = min(max(0.0, now - self._unheard.until), LANDS_AFTER_S)
            unseen_m = self._estimate.unseen_m + self._unheard.speed * seconds
            self._estimate, self._unheard = replace(self._estimate, unseen_m=unseen_m), None
        else:
            super()._learn(now, key, value)

    def _return_to_start(self) -> None:
        super()._return_to_start()
        self._heading_at_zero = self._unheard = None

    def _face(self, now: float, yaw: float) -> None:
        motion = self._motion
        self._end_motion(now)
        self._motion = motion and (motion[0], now)
        if self._heading_at_zero is None:
            self._heading_at_zero = self._estimate.heading + yaw
        heading = (self._heading_at_zero - yaw) % 360
        self._estimate = replace(self._estimate, heading=heading, heading_known=True)

    def _doubt_halt(self, now: float) -> None:
        if self._level and now < self._level.until + ANSWER_LATE_S:
            self._unheard, self._level = self._level, None
