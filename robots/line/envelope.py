"""The limits that robots with a tracked pose share: a range for it, and valid telemetry."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

from ...protocols.messages import Halt, Permit, Telemetry
from ..envelope import Breach, Envelope, Lasts
from ..ramps import Ramp, approach_share
from .kinematics import STILL, Body, Pose, Track, Velocity
from .odometry import LAG_S, OdometryCheck
from .settings import TrackedSettings
from .wire import UNREADABLE

SILENCE_S = 1.0  # the longest pause in telemetry
CATCH_UP_S = 0.3
SLOWEST_SHARE = 0.05

Span = tuple[float, float]


class LineEnvelope(Envelope, ABC):
    """Keeps two estimates of the pose inside `limits`.

    One follows every report. Reports can be late, so the other follows the orders, and takes a
    report only once the robot has stood still for a while, and never after the pose has jumped.
    """

    name: str  # "the rover"
    body: Body
    built_in: Mapping[str, Lasts]

    def __init__(
        self,
        settings: TrackedSettings,
        limits: Mapping[str, Span],
        plausible: Mapping[str, Span],
        slack: Pose,
        ramp_s: float,
    ) -> None:
        self.commands = {**self.built_in, **settings.own_commands}
        own_keys = zip(
            (f"f{number}" for number in range(1, 10)), settings.own_commands, strict=False
        )
        self.keys = {**self.keys, **dict(own_keys)}
        self._limits = limits
        self._plausible = {**plausible, "battery": (0, 100)}
        self._min_battery = settings.min_battery
        self._ramp = Ramp(ramp_s)
        self._odometry = OdometryCheck(self.body, slack)
        self._reported, self._reckoned = Track(self.body), Track(self.body)
        self._command = ""
        self._moving_since = -math.inf
        self._heard_at: float | None = None  # None for a robot that has never spoken
        self._invalid, self._invalid_until = "", -math.inf
        self._battery: float | None = None
        self._fault = ""
        self._located = self._jumped = False
        self._seen_at = math.inf  # when it last reported its motion; never is no silence
        self._seen_at_rest = True

    # What happened

    def linked(self, now: float, up: bool) -> None:
        self._battery, self._fault, self._located = None, "", False
        self._seen_at_rest = True  # what a lost link leaves unknown, the gate remembers
        if self._heard_at is not None:
            self._heard_at = -math.inf

    def program_resumed(self, now: float) -> None:
        self._seen_at = max(self._seen_at, now - SILENCE_S + CATCH_UP_S)
        if self._heard_at is not None and self._heard_at > -math.inf:
            self._heard_at = max(self._heard_at, now - SILENCE_S + CATCH_UP_S)

    def observe(self, now: float, telemetry: Telemetry) -> None:
        values = telemetry.values
        if UNREADABLE in values:  # a board's start-up banner must not count as speaking
            return self._invalidate(now, "sent a line that is not a JSON object")
        self._heard_at = now
        if not all(self._is_plausible(key, value) for key, value in values.items()):
            return self._invalidate(now, "sent an impossible value")
        self._fault = str(values.get("fault") or "")
        if "battery" in values:
            self._battery = float(values["battery"])
        settled = now >= self._reckoned.until + LAG_S
        if pose := {key: float(values[key]) for key in self.body.home if key in values}:
            if self._odometry.jumped(now, pose):
                self._jumped = True
                self._invalidate(now, "reports a position that no order explains")
            self._located = True
            self._reported.place(now, pose)
            if settled and not self._jumped:
                self._reckoned.place(now, pose)
        if settled:
            self._odometry.should_stand(now, values.get("moving"), pose)
        if pose or "moving" in values:
            moves = values.get("moving") or self._under_way(now) or self._odometry.unordered(now)
            self._seen_at, self._seen_at_rest = now, not moves
        under_way = self._under_way(now) and now >= self._moving_since + LAG_S
        if values.get("moving") is False and under_way:
            self._invalidate(now, "does not follow its orders")
        return None

    def sent(self, now: float, order: Permit | Halt) -> None:
        if not self._under_way(now):
            self._moving_since = now
        self._ramp.sent(now, order)
        tracks = (self._reported, self._reckoned)
        for track in tracks:
            track.halt(now)
        if isinstance(order, Halt):
            return
        if order.command == "reset":
            self._jumped = False
            self._odometry.homed(now)
            for track in tracks:
                track.place(now, self.body.home)
            return
        self._command, velocity = order.command, self.body.permitted(order)
        self._odometry.ordered(self._reported.pose(now), velocity, order.until)
        for track in tracks:
            track.start(now, velocity, order.until)
        self._seen_at_rest &= not self._under_way(now)

    def reset(self, now: float) -> None:
        self._jumped = False

    # What the gate asks

    def why_unsafe(self, now: float) -> str | None:
        if not self._seen_at_rest and now - self._seen_at > SILENCE_S:
            return f"{self.name} has not reported that it stopped"
        return self._why_disobedient(now)

    def _why_disobedient(self, now: float) -> str | None:
        if self._odometry.runs_on(now):
            return f"{self.name} did not stop when told"
        return f"{self.name} moves without an order" if self._odometry.unordered(now) else None

    def breach(self, now: float) -> Breach | None:
        if reason := self._why_disobedient(now):
            return Breach(reason, latch=self._odometry.runs_on(now))
        if now < self._invalid_until:
            return Breach(f"{self.name} {self._invalid}")
        if self._heard_at is not None and now - self._heard_at > SILENCE_S:
            return Breach(f"{self.name} has stopped reporting")
        if self._fault:
            return Breach(f"{self.name} reports a fault")
        if self._battery is not None and self._battery < self._min_battery:
            return Breach(f"{self.name}'s battery is low")
        return None

    def speed(self, command: str, share: float) -> float:
        """A command of the robot's own gets the share itself."""
        top = self._top_speed(command) if command in self.body.motions else 1.0
        return round(top * min(max(share, SLOWEST_SHARE), 1), 4)

    @abstractmethod
    def _top_speed(self, command: str) -> float: ...

    def _approach_share(self, now: float, velocity: Velocity) -> float:
        return approach_share(partial(self._limit_ahead, now, velocity))

    def _limit_ahead(self, now: float, velocity: Velocity, seconds: float) -> str | None:
        """The part of the pose that would leave its range, or go further out of it."""
        for track in (self._reported, self._reckoned):
            before = track.pose(now)
            after = self.body.moved(before, velocity, seconds)
            for key, (low, high) in self._limits.items():
                if not min(low, before[key]) - 1e-9 <= after[key] <= max(high, before[key]) + 1e-9:
                    return key
        return None

    def _facts(self, now: float) -> dict[str, str]:
        facts = {
            "motion": self._command if self._reported.moving(now) else "still",
            "source": "telemetry" if self._located else "dead reckoning",
        }
        if self._jumped:
            facts["source"] = "telemetry that jumped; reset to accept it"
        if self._battery is not None:
            facts["battery"] = f"{self._battery:.0f} %"
        if self._fault:
            facts["fault"] = self._fault
        return facts

    def _under_way(self, now: float) -> bool:
        return self._reckoned.moving(now) and self._reckoned.velocity != STILL

    def _is_plausible(self, key: str, value: Any) -> bool:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if span := self._plausible.get(key):
            return is_number and span[0] <= value <= span[1]
        if key == "moving":
            return isinstance(value, bool)
        return not is_number or math.isfinite(value)

    def _invalidate(self, now: float, why: str) -> None:
        self._invalid, self._invalid_until = why, now + SILENCE_S
