"""Holds what a robot reports of its motion against the orders that it was given."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from ...protocols.messages import Halt, Permit
from .kinematics import Body, Pose, Velocity, change

LAG_S = 1.0  # the most that telemetry is taken to lag behind the orders
_RUN_ON_S = 2.0  # after that lag, motion within this time is the last order's
_SPEED_ERROR = 1.5
_PROBE_S = 0.1
_STANDS_S, _STILL = 0.4, 0.015  # it stands if it moves less, in metres or radians, in that time


class OdometryCheck:
    """Finds a pose that jumps, and a robot that moves when it should stand.

    `slack` is how far each part of the pose may move with no order: noise, or a corrected fix.
    """

    def __init__(self, body: Body, slack: Pose) -> None:
        self._body, self._slack = body, slack
        self._rates: deque[tuple[float, Pose]] = deque(maxlen=256)  # with each lease's end
        self._last_rates: Pose = {}  # of the newest order that has left those
        self._last: Pose = {}
        self._last_at = self._homed_at = -math.inf
        self._anchor: Pose | None = None  # where it should have stopped
        self._watch_until = self._unordered_until = -math.inf
        self._ran_on = False

    def ordered(self, pose: Pose, velocity: Velocity, until: float) -> None:
        moved = change(pose, self._body.moved(pose, velocity, _PROBE_S))
        self._rates.append((until, {key: part / _PROBE_S for key, part in moved.items()}))
        self._anchor, self._watch_until = None, until + LAG_S + _RUN_ON_S

    def homed(self, now: float) -> None:
        """The robot was told to zero its odometry."""
        self._homed_at, self._anchor = now, None

    def jumped(self, now: float, pose: Pose) -> bool:
        """Take a report, and say whether no order explains the step to it."""
        while self._rates and self._rates[0][0] < self._last_at - LAG_S:
            self._last_rates = self._rates.popleft()[1]
        moved, gap_s = change(self._last, pose), now - self._last_at
        self._last, self._last_at = {**self._last, **pose}, now
        if all(self._explained(key, part, gap_s) for key, part in moved.items()):
            return False
        self._anchor = None
        zeroed = not self._beyond(change(self._body.home, pose), 1)
        return not (zeroed and now - gap_s < self._homed_at + LAG_S)

    def should_stand(self, now: float, moving: bool | None, pose: Pose) -> None:
        """Take a report from a time when every order has long ended."""
        watched = now < self._watch_until
        if not moving and pose and watched and now > self._homed_at + 2 * LAG_S:
            self._anchor = self._anchor or pose
            # A robot that says it stands may only be repeating its order.
            if moving := self._beyond(change(self._anchor, pose), 0.5 if moving is None else 1):
                self._anchor = pose
        if moving:
            self._unordered_until, self._ran_on = now + LAG_S, watched
            if watched:
                self._watch_until = now + _RUN_ON_S

    def unordered(self, now: float) -> bool:
        return now < self._unordered_until

    def runs_on(self, now: float) -> bool:
        """It has not stopped since its last order ended."""
        return self._ran_on and self.unordered(now)

    def _beyond(self, moved: Pose, share: float) -> bool:
        return any(abs(part) > share * self._slack[key] for key, part in moved.items())

    def _explained(self, key: str, moved: float, gap_s: float) -> bool:
        if abs(moved) <= self._slack[key]:
            return True
        # A late report catches up only the way that was ordered. In the time since the last
        # one the robot may have gone any way, because its heading may be unknown.
        alike = [other for other in self._slack if (other == "heading") == (key == "heading")]
        that_way = any_way = 0.0
        if self._last_rates and self._last_at < self._watch_until:  # running on is no jump
            any_way = math.hypot(*(self._last_rates[other] for other in alike))
        for _, rates in self._rates:
            that_way = max(that_way, rates[key] if moved > 0 else -rates[key])
            any_way = max(any_way, math.hypot(*(rates[other] for other in alike)))
        return abs(moved) <= self._slack[key] + _SPEED_ERROR * (that_way * LAG_S + any_way * gap_s)


class Standstill:
    """Whether a robot that reports its motion has shown that it stands, since its last order."""

    def __init__(self, body: Body) -> None:
        self.confirmed = True
        self._keys = tuple(body.home)
        self._reports = False
        self._until = -math.inf
        self._anchor: tuple[float, Pose] | None = None

    def sent(self, now: float, order: Permit | Halt) -> None:
        if isinstance(order, Halt):
            self._until = min(self._until, now)
        elif order.leased:
            self.confirmed, self._until, self._anchor = not self._reports, order.until, None

    def observe(self, now: float, values: Mapping[str, Any]) -> None:
        moving = values.get("moving")
        pose = {key: values[key] for key in self._keys if _is_finite(values.get(key))}
        self._reports |= bool(pose) or isinstance(moving, bool)
        if isinstance(moving, bool):
            self.confirmed = not moving and now >= self._until
        elif pose and now >= self._until and not self.confirmed:
            since, before = self._anchor = self._anchor or (now, pose)
            if now - since >= _STANDS_S:
                self.confirmed = all(abs(part) < _STILL for part in change(before, pose).values())
                self._anchor = (now, pose)


def _is_finite(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)
