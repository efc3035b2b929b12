"""The limits that robots on the line protocol share: a range for the pose, and honest telemetry."""

import math
from abc import abstractmethod
from collections.abc import Mapping

from ...protocols.messages import Halt, Permit, Telemetry
from ..envelope import Breach, Envelope
from .kinematics import Body, Pose, Track
from .wire import UNREADABLE

SILENCE_S = 1.0  # the longest pause in telemetry, and so the most that it is taken to lag
PAUSE_S, CATCH_UP_S = 0.3, 0.3
SLOWEST_SHARE = 0.05

Span = tuple[float, float]


class LineEnvelope(Envelope):
    """Keeps two estimates of the pose inside `limits`.

    One follows every report. Reports can be late, so the other follows the orders, and takes a
    report only once the robot has stood still for a while.
    """

    name: str  # "the rover"
    body: Body

    def __init__(
        self, limits: Mapping[str, Span], plausible: Mapping[str, Span], min_battery: float
    ) -> None:
        self._limits = limits
        self._plausible = {**plausible, "battery": (0, 100)}
        self._min_battery = min_battery
        self._reported, self._reckoned = Track(self.body), Track(self.body)
        self._moving_since = self._asked_at = -math.inf
        self._heard_at: float | None = None  # None for a robot that has never spoken
        self._invalid, self._invalid_until = "", -math.inf
        self._battery: float | None = None
        self._fault = ""
        self._located = False

    def linked(self, now: float, up: bool) -> None:
        self._battery, self._fault, self._located = None, "", False
        if self._heard_at is not None:
            self._heard_at = -math.inf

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
        settled = now >= self._reckoned.until + SILENCE_S
        if pose := {key: float(values[key]) for key in self.body.home if key in values}:
            self._located = True
            self._reported.place(now, pose)
            if settled:
                self._reckoned.place(now, pose)
        under_way = self._reckoned.moving(now) and now >= self._moving_since + SILENCE_S
        if values.get("moving") is True and settled:
            self._invalidate(now, "moves without an order")
        elif values.get("moving") is False and under_way:
            self._invalidate(now, "does not follow its orders")
        return None

    def sent(self, now: float, order: Permit | Halt) -> None:
        if not self._reckoned.moving(now):
            self._moving_since = now
        for track in (self._reported, self._reckoned):
            track.halt(now)
            if isinstance(order, Permit) and order.command == "reset":
                track.place(now, self.body.home)
            elif isinstance(order, Permit):
                track.start(now, order.command, order.speed, order.until)

    def unready(self, now: float) -> str | None:
        breach = self._judge(now)
        return breach and breach.reason

    def breach(self, now: float) -> Breach | None:
        # If the gate itself was paused, the robot's reports may still be waiting to be read.
        if self._heard_at is not None and now - self._asked_at > PAUSE_S:
            self._heard_at = max(self._heard_at, now - SILENCE_S + CATCH_UP_S)
        self._asked_at = now
        return self._judge(now)

    def _judge(self, now: float) -> Breach | None:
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
        return round(self._top_speed(command) * min(max(share, SLOWEST_SHARE), 1), 4)

    @abstractmethod
    def _top_speed(self, command: str) -> float: ...

    def _limit_ahead(self, now: float, command: str, amount: float) -> str | None:
        """The part of the pose that would leave its range, or go further out of it."""
        for track in (self._reported, self._reckoned):
            before = track.pose(now)
            after = self.body.moved(before, command, amount)
            for key, (low, high) in self._limits.items():
                if not min(low, before[key]) - 1e-9 <= after[key] <= max(high, before[key]) + 1e-9:
                    return key
        return None

    def _pose(self, now: float) -> Pose:
        return self._reported.pose(now)

    def _facts(self, now: float) -> dict[str, str]:
        track = self._reported
        facts = {
            "motion": track.command if track.command and track.moving(now) else "still",
            "source": "telemetry" if self._located else "dead reckoning",
        }
        if self._battery is not None:
            facts["battery"] = f"{self._battery:.0f} %"
        if self._fault:
            facts["fault"] = self._fault
        return facts

    def _is_plausible(self, key: str, value: float | str | bool) -> bool:
        is_number = not isinstance(value, str | bool)
        if span := self._plausible.get(key):
            return is_number and span[0] <= float(value) <= span[1]
        if key == "moving":
            return isinstance(value, bool)
        return not is_number or math.isfinite(float(value))

    def _invalidate(self, now: float, why: str) -> None:
        self._invalid, self._invalid_until = why, now + SILENCE_S
