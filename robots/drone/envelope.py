"""A drone's envelope: height, range, speed, flight time and battery."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...protocols.messages import Halt, Permit, Scene, Telemetry
from ..course import CourseView
from ..envelope import Breach, Envelope, Lasts
from ..ramps import Ramp, approach_share, slowed
from .drawing import draw
from .position import CLIMBS, LEVEL, TURNS, PositionEstimate
from .settings import DroneSettings
from .states import AIRBORNE, ALERTS, CLAW_STATES, STATES, TAKEOFF_HEIGHT_M

LANDING_S = 10.0
_CLAW_S = 3.0
_HEED_LANDING_S, _HEED_HALT_S = 3.0, 5.0  # to report that it comes down; that it hovers
_BATTERY_STALE_S = 25.0
_FRESH_BATTERY = 15  # a rise by this many points, across a lost link, is a change of battery
_FLOOR_M = 0.4
_HEIGHT_SLACK_M = 0.5  # the drone's own reading drifts

_WORDS = {"state": STATES, "alert": ALERTS, "claw": CLAW_STATES}
_RANGES = {"battery": (0, 100), "altitude": (-20, 100), "yaw": (-360, 360), "speed": (0, 30)}
_MOTIONS = (*LEVEL, *CLIMBS, *TURNS)
_ONE_SHOTS = ("takeoff", "land", "turn-around", "claw")
_COMMANDS: dict[str, Lasts] = {
    name: "held" if name in _MOTIONS else "once" for name in (*_MOTIONS, *_ONE_SHOTS)
}
_KEYS = {
    "t": "takeoff",
    "l": "land",
    "up": "forward",
    "down": "backward",
    "left": "turn-left",
    "right": "turn-right",
    "j": "left",
    "k": "right",
    "u": "up",
    "n": "down",
    "b": "turn-around",
    "c": "claw",
}
# Why another command must wait for a one-shot, and the fault if it is not confirmed in time.
_AWAITING = {
    "takeoff": ("the drone is still taking off", "the drone did not confirm the take-off"),
    "land": ("the drone is landing", "the drone did not confirm the landing"),
    "turn-around": ("the drone is still turning round", "the drone did not confirm the turn"),
    "claw": ("the claw is still moving", "the drone did not confirm the claw's movement"),
}


@dataclass(frozen=True, slots=True)
class _OneShot:
    command: str
    since: float
    deadline: float
    goal: str = ""  # for the claw: the position that confirms it


class DroneEnvelope(Envelope):
    """The driver reports `state`, `battery`, `altitude`, `alert`, `claw`, `limits` (whether the
    drone has accepted them), `turned` (a turn-around was acknowledged) and `congested` (orders
    would wait in the link)."""

    commands = _COMMANDS
    keys = _KEYS
    safe_within_s = _HEED_LANDING_S
    stores_limits = True
    lift_s, takeoff_s, turn_s = 3.0, 8.0, 2.0  # to confirm that it lifts, hovers and turns round

    def __init__(self, limits: DroneSettings) -> None:
        self._limits = limits
        self._reported: dict[str, Any] = {}  # only what made sense
        self._senseless: set[str] = set()
        self._battery_at = -math.inf
        self._battery_before_loss = math.inf
        self._estimate = PositionEstimate()
        self._motion: tuple[Permit, float] | None = None  # with the time that it counts from
        self._awaited: _OneShot | None = None
        self._turning_until = -math.inf
        self._took_off_at: float | None = None  # set while the drone may fly
        self._aloft = False  # until it reports that it is down, also across a lost link
        self._driven_until = self._state_at = -math.inf
        self._ramp = Ramp(limits.ramp_seconds)
        self._course = CourseView()

    # What happened

    def linked(self, now: float, up: bool) -> None:
        self._end_flight(now)
        self._battery_before_loss = self._reported.get("battery", self._battery_before_loss)
        self._reported, self._senseless = {}, set()

    def observe(self, now: float, telemetry: Telemetry) -> None:
        if self._course.observe(telemetry):
            return
        for key, value in telemetry.values.items():
            if _makes_sense(key, value):
                self._senseless.discard(key)
                self._learn(now, key, value)
                self._reported[key] = value
            else:
                self._senseless.add(key)
                self._reported.pop(key, None)

    def sent(self, now: float, order: Permit | Halt) -> None:
        self._end_motion(now)
        self._ramp.sent(now, order)
        if isinstance(order, Permit):
            self._driven_until = order.until
        if isinstance(order, Halt):
            if order.level != "pause":
                self._land(now)
        elif order.command in _MOTIONS:
            self._motion = (order, now)
        elif order.command == "land":
            self._land(now)
        elif order.command == "takeoff":
            self._took_off_at, self._aloft = now, True
            self._estimate = replace(self._estimate, height=TAKEOFF_HEIGHT_M)
            self._awaited = _OneShot("takeoff", now, now + self.lift_s)
        elif order.command == "turn-around":
            self._turning_until = now + 180 / self._limits.max_turn + 0.5
            self._awaited = _OneShot("turn-around", now, now + self.turn_s)
        elif order.command == "claw":
            goal = "opened" if self._reported.get("claw") in ("closed", "closing") else "closed"
            self._awaited = _OneShot("claw", now, now + _CLAW_S, goal)

    def reset(self, now: float) -> None:
        self._senseless.clear()  # they stay unknown until they are reported again

    def _learn(self, now: float, key: str, value: Any) -> None:
        awaited = self._awaited
        if key == "state":
            self._enter(now, value)
        elif key == "battery":
            if value >= self._battery_before_loss + _FRESH_BATTERY:
                self._return_to_start()
            self._battery_at, self._battery_before_loss = now, math.inf
        elif key == "turned" and awaited and awaited.command == "turn-around":
            self._estimate, self._awaited = self._estimate.after("turn-right", 180), None
        elif key == "claw" and awaited and value == awaited.goal:
            self._awaited = None

    def _return_to_start(self) -> None:
        """Someone changed its battery, and set it on the start again."""
        self._estimate = PositionEstimate()

    def _enter(self, now: float, state: str) -> None:
        if self._state in AIRBORNE and state in ("landing", "landed", "emergency"):
            self._took_off_at = None
            self._end_motion(now)
        if state == "landed":  # heights are not reported on the ground, so the last one lapses
            self._reported.pop("altitude", None)
            self._senseless.discard("altitude")
        if state != self._state:
            self._state_at = now
        if state != "unknown":
            self._aloft = state in AIRBORNE
        self.safe_within_s = LANDING_S if state == "landing" else _HEED_LANDING_S
        match self._awaited:
            case _OneShot("takeoff", since) if state == "takingoff":
                self._awaited = _OneShot("takeoff", since, since + self.takeoff_s)
            case _OneShot("takeoff") if state in ("hovering", "flying"):
                self._awaited = None
            case _OneShot("land", since) if state == "landing":
                self._awaited = _OneShot("land", since, since + LANDING_S)
            case _OneShot("land") if state in ("landed", "emergency"):
                self._awaited = None

    def _land(self, now: float) -> None:
        down = self._took_off_at is None and self._state in ("landed", "emergency")
        earlier = self._awaited
        self._end_flight(now)
        if earlier and earlier.command == "land":
            self._awaited = earlier
        elif not down and self._state != "unknown":
            self._awaited = _OneShot("land", now, now + self.safe_within_s)

    def _end_flight(self, now: float) -> None:
        self._end_motion(now)
        if self._awaited and self._awaited.command == "turn-around":
            self._estimate = replace(self._estimate, heading_known=False)
        self._took_off_at = self._awaited = None

    def _end_motion(self, now: float) -> None:
        self._estimate, self._motion = self._reckon(now), None

    # What the gate asks

    def why_unsafe(self, now: float) -> str | None:
        if self._state in AIRBORNE:
            return "the drone is still in the air"
        return "the drone may still be in the air" if self._aloft else None

    def unready(self, now: float) -> str | None:
        if self._state == "unknown" and "state" not in self._senseless:
            return "the drone has not reported its state"
        if breach := self.breach(now):
            return breach.reason
        if self._state == "init":
            return "the drone is starting up"
        if self._state in AIRBORNE and self._took_off_at is None:
            return "the drone is landing" if self._state == "landing" else self.why_unsafe(now)
        return None

    def breach(self, now: float) -> Breach | None:
        limits, reported = self._limits, self._reported
        if self._state == "emergency":
            return Breach("the drone's motors were cut", latch=True)
        if self._ignores_halt(now):
            return Breach("the drone did not stop when told", latch=True)
        if self._senseless:
            return Breach(f"the drone's {min(self._senseless)} report makes no sense")
        if (battery := self._battery(now)) is None:
            return Breach("the drone's battery level is unknown")
        if battery <= limits.land_battery or "battery" in reported.get("alert", ""):
            return Breach("the drone's battery is low")
        if self.stores_limits and not reported.get("limits"):
            return Breach("the drone has not accepted its limits")
        if self._awaited and now >= self._awaited.deadline:
            return Breach(_AWAITING[self._awaited.command][1])
        if self._took_off_at is None:
            return None
        if now - self._took_off_at >= limits.max_flight_seconds:
            return Breach("the flight time is used up")
        if reported.get("altitude", 0) > limits.max_height + _HEIGHT_SLACK_M:
            return Breach("the drone is above its height limit")
        return None

    def adjust_permit(self, now: float, permit: Permit) -> Permit:
        command, speed = permit.command, permit.speed
        if command in TURNS:
            return slowed(permit, self._ramp.share(now, command))
        if command not in _MOTIONS:
            return permit
        return slowed(permit, approach_share(lambda s: self._outside(now, command, speed * s)))

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        flying = self._took_off_at is not None
        if command == "land":
            if flying or self._state == "unknown":
                return None
            return "the drone is landing" if self._state in AIRBORNE else "the drone has landed"
        if reason := self.unready(now) or self._waiting(now):
            return reason
        if command == "claw":
            return "no claw is fitted" if self._reported.get("claw", "none") == "none" else None
        if command == "takeoff":
            if flying:
                return "the drone is already flying"
            too_low = self._reported["battery"] < self._limits.takeoff_battery
            return "the battery is too low to take off" if too_low else None
        if not flying:
            return "the drone has not taken off"
        if command in _MOTIONS and self._reported.get("congested"):
            return "the link to the drone is running late"
        return self._outside(now, command, speed * lease_s) if command in _MOTIONS else None

    def speed(self, command: str, share: float) -> float:
        limits = self._limits
        if command in LEVEL:
            return share * limits.top_speed
        if command in CLIMBS:
            return share * limits.max_climb
        return share * limits.max_turn if command in TURNS else 0.0

    def busy(self, now: float) -> bool:
        return self._waiting(now) is not None

    def _ignores_halt(self, now: float) -> bool:
        """A drone reports "flying" only while it is steered, and for as long as it brakes."""
        since = max(self._driven_until, self._turning_until, self._state_at)
        return (
            self._state == "flying" and self._took_off_at is not None and now > since + _HEED_HALT_S
        )

    def _waiting(self, now: float) -> str | None:
        if self._awaited:
            return _AWAITING[self._awaited.command][0]
        return _AWAITING["turn-around"][0] if now < self._turning_until else None

    def _outside(self, now: float, command: str, amount: float) -> str | None:
        here = self._reckon(now)
        there = here.after(command, amount)
        drift = self._reported.get("altitude", here.height) - here.height
        if command == "up" and there.height + max(drift, 0) > self._limits.max_height:
            return "the drone is at its height limit"
        if command == "down" and there.height + min(drift, 0) < _FLOOR_M:
            return "the drone is as low as it may fly"
        if there.furthest_m > max(self._limits.max_range, here.furthest_m):
            return "the drone is at the edge of its range"
        return None

    @property
    def _state(self) -> str:
        return self._reported.get("state", "unknown")

    def _battery(self, now: float) -> float | None:
        return self._reported.get("battery") if now - self._battery_at < _BATTERY_STALE_S else None

    def _reckon(self, now: float) -> PositionEstimate:
        if not self._motion:
            return self._estimate
        permit, since = self._motion
        seconds = max(0.0, min(now, permit.until) - since)
        return self._estimate.after(permit.command, permit.speed * seconds)

    def scene(self, now: float) -> Scene:
        limits, here, battery = self._limits, self._reckon(now), self._battery(now)
        if self._state == "unknown":
            height_m, height = None, "unknown"
        elif self._state not in AIRBORNE:
            height_m, height = 0.0, "on the ground"
        else:
            height_m = self._reported.get("altitude", here.height)
            height = f"about {height_m:.1f} m of {limits.max_height:g}"
        facts = {
            "state": self._state.replace("takingoff", "taking off"),
            "battery": "unknown" if battery is None else f"{battery:.0f} %",
            "height": height,
            "range": f"{here.distance_m:.1f} ± {here.error_m:.1f} m of {limits.max_range:g}",
        }
        if "claw" in self.commands:
            facts["claw"] = self._reported.get("claw", "unknown")
        if self._took_off_at is not None:
            facts["flight"] = f"{now - self._took_off_at:.0f} s of {limits.max_flight_seconds:g}"
        if not here.heading_known:
            facts["heading"] = "unknown"
        return self._course.drawn_on(draw(here, height_m, limits, facts))


def _makes_sense(key: str, value: Any) -> bool:
    if key in _WORDS:
        return value in _WORDS[key]
    if key in _RANGES:
        least, most = _RANGES[key]
        return type(value) in (int, float) and least <= value <= most
    return isinstance(value, bool) or key not in ("limits", "turned", "congested")
