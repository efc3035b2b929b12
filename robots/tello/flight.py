"""One connection's conversation with a Tello. It reads no clock and owns no socket.

A reply names no command, and may be late or lost. So what the drone does is read from its state
datagrams. A reply only shows that it listens, or ends a wait sooner.
"""

import math
from collections.abc import Callable
from typing import Any

from ...protocols.messages import Halt, Notice, Permit, Telemetry
from ...runtime.errors import LinkError
from ..base import Report
from ..drone.position import CLIMBS, LEVEL
from . import wire
from .settings import TelloSettings
from .wire import CENTRED, RcSticks, TelloState

TICK_S = 0.05  # sticks go out on every other tick, and a question in between
STATE_LATE_S, ANSWER_LATE_S = 0.5, 1.2  # no motion is sent after these
TURN_S = 8.0
_STATE_LOST_S, _ANSWER_LOST_S = 1.5, 2.5
_EARLY_S = 0.001  # a timer may fire this much before its time
_PAUSE_S = 0.3
_ASK_S = 0.5
_REPORT_S = 1.0
_LAND_AGAIN_S, _LANDING_AGAIN_S = 0.5, 2.0
_SPIN_UP_S = 2.5  # from `takeoff` until it shows in the state
_MOTORS_S = 1.3  # their time counts in whole seconds
_STEADY_S = 2.0
_BRAKING_S = 1.0
_LIFTED_M, _STEP_M = 0.4, 0.15  # heights come in steps of 0.1 m
_MOVING = 0.2  # m/s
_TURNED_DEGREES = 170

_STICKS = {
    "right": ("right", 1),
    "left": ("right", -1),
    "forward": ("forward", 1),
    "backward": ("forward", -1),
    "up": ("up", 1),
    "down": ("up", -1),
    "turn-right": ("clockwise", 1),
    "turn-left": ("clockwise", -1),
}


class _Sensed:
    """What follows from the state datagrams, none of which says whether the drone flies."""

    def __init__(self, now: float, state: TelloState) -> None:
        self.state, self.at = state, now
        # One datagram cannot show that the motors stand, so a clear floor counts against that.
        self._motors_at = now if state.clearance_m > wire.TOF_FLOOR / 100 else -math.inf
        self.steady_since, self._steady_m = now, self.height_m
        self.highest_m = self.height_m
        self.turned = 0.0  # degrees clockwise

    def update(self, now: float, state: TelloState) -> None:
        if state.motor_s != self.state.motor_s:
            self._motors_at = now
        if math.isfinite(step := state.yaw - self.state.yaw):
            self.turned += (step + 180) % 360 - 180
        self.state, self.at = state, now
        self.highest_m = max(self.height_m, self.highest_m)
        if not abs(self.height_m - self._steady_m) < _STEP_M:
            self.steady_since, self._steady_m = now, self.height_m

    @property
    def height_m(self) -> float:
        return self.state.clearance_m if math.isnan(self.state.height_m) else self.state.height_m

    @property
    def on_floor(self) -> bool:
        return self.state.clearance_m <= wire.TOF_FLOOR / 100

    @property
    def aloft(self) -> bool:
        motors_run = self.at - self._motors_at < _MOTORS_S
        return motors_run or not (self.on_floor or self.state.height_m == 0)

    @property
    def descends(self) -> bool:
        return self.on_floor or self.height_m < self.highest_m - _STEP_M


class TelloFlight:
    """Orders go out at once and are never queued. A take-off is never sent twice."""

    def __init__(
        self,
        now: float,
        settings: TelloSettings,
        first: TelloState,
        write: Callable[[bytes], None],
        takeoff_at: float,
    ) -> None:
        self.report: Report = lambda _: None
        self.takeoff_at = takeoff_at  # it may have gone out on an earlier connection
        self.lease_ends: float | None = None
        self._settings, self._write = settings, write
        self._sensed = _Sensed(now, first)
        self._sticks = CENTRED
        self._manoeuvre: bytes | None = None  # one that the drone flies by itself
        self._now = self._heard_at = self._answered_at = self._next_tick = now
        self._asked_at = self._land_at = self._reported_at = self._began_at = -math.inf
        self._may_fly = self._cutting = self._sticks_turn = self._lifted = False
        self._reported: dict[str, Any] = {}
        self._refusals: set[str] = set()

    @property
    def is_down(self) -> bool:
        return self._state == "landed"

    def order(self, now: float, order: Permit | Halt) -> None:
        self._catch_up(now)
        if isinstance(order, Halt):
            self._halt(order)
        elif order.command == "land":
            self._halt(Halt("secure"))
        elif self._cutting or now >= order.until:
            return
        elif order.command in _STICKS:
            self._steer(order)
        elif order.command == "takeoff" and self.is_down:
            self._may_fly, self._lifted, self.takeoff_at = True, False, now
            self._begin(wire.TAKEOFF)
        elif order.command == "turn-around" and self._may_fly and not self._manoeuvre:
            self._sensed.turned = 0.0
            self._begin(wire.TURN_AROUND)

    def step(self, now: float) -> float:
        """Do what is due, and say when to be called again. Raises LinkError."""
        self._catch_up(now)
        if self._manoeuvre:  # a drone that is busy need not answer; the envelope times it
            self._answered_at = now
        if now - self._heard_at > _STATE_LOST_S:
            raise LinkError("the drone has stopped reporting")
        if now - self._answered_at > _ANSWER_LOST_S:
            raise LinkError("the drone does not answer")
        if self.lease_ends is not None and (now >= self.lease_ends - _EARLY_S or self._is_late):
            self._hover()
        if now >= self._next_tick - _EARLY_S:
            self._next_tick = now + TICK_S
            self._tick()
        self._report()
        return min(self._next_tick, self.lease_ends or math.inf)

    def receive(self, now: float, datagram: bytes) -> None:
        self._catch_up(now)
        match wire.decode(datagram):
            case TelloState() as state:
                self._heard_at = now
                self._sensed.update(now, state)
                self._follow()
            case str(reply):
                self._answered_at = now
                self._take_reply(reply)
            case None:
                pass

    def _catch_up(self, now: float) -> None:
        """The drone is not blamed for the time in which this program was paused."""
        if (paused_s := now - self._now) > _PAUSE_S:
            self._heard_at += paused_s
            self._answered_at += paused_s
        self._now = now

    # What is sent

    def _halt(self, halt: Halt) -> None:
        if halt.level == "cut":
            self._cutting = True
            self._write(wire.EMERGENCY)
        self._hover()
        if halt.level != "pause":
            self._may_fly = False
            if not (self.is_down or self._cutting):
                self._land()

    def _steer(self, permit: Permit) -> None:
        if not self._may_fly or self._manoeuvre or self._is_late:
            return
        keys, command = self._settings, permit.command
        full = keys.stick_climb if command in CLIMBS else keys.stick_turn
        full = keys.stick_speed if command in LEVEL else full
        stick, sign = _STICKS[command]
        sticks = RcSticks(**{stick: sign * min(100, math.floor(100 * permit.speed / full + 1e-3))})
        self.lease_ends = permit.until
        if sticks != self._sticks:
            self._sticks = sticks
            self._write(sticks.encode())

    def _hover(self) -> None:
        self._sticks, self.lease_ends = CENTRED, None
        self._write(CENTRED.encode())

    def _begin(self, manoeuvre: bytes) -> None:
        if self._sticks != CENTRED:
            self._hover()
        if manoeuvre != self._manoeuvre:
            self._manoeuvre, self._began_at, self._refusals = manoeuvre, self._now, set()
            self._sensed.highest_m = self._sensed.height_m
        self._write(manoeuvre)

    def _land(self) -> None:
        self._land_at = self._now
        self._begin(wire.LAND)

    def _tick(self) -> None:
        now, state = self._now, self._state
        self._sticks_turn = not self._sticks_turn
        if state == "landed" and not self._may_fly:
            self._manoeuvre, self._cutting = None, False
        again_s = _LANDING_AGAIN_S if state == "landing" else _LAND_AGAIN_S
        if self._cutting:
            self._write(wire.EMERGENCY)
        elif not (self._may_fly or state == "landed"):
            if now - self._land_at >= again_s - _EARLY_S:
                self._land()
            elif self._sticks_turn and state != "landing":  # the halt may have been lost
                self._write(CENTRED.encode())
        elif self._manoeuvre:  # sticks could disturb it, so they go only if a halt was lost
            if self._sticks_turn and state == "flying" and now - self._began_at > _BRAKING_S:
                self._write(CENTRED.encode())
        elif self._sticks_turn:
            if self._may_fly:
                self._write(self._sticks.encode())
        elif now - self._asked_at >= _ASK_S - _EARLY_S:
            self._asked_at = now
            self._write(wire.ASK_BATTERY)

    # What comes back

    def _follow(self) -> None:
        sensed, now = self._sensed, self._now
        if self._may_fly and self._lifted and not sensed.aloft:  # it came down by itself
            self._may_fly = False
            self._hover()
        self._lifted |= sensed.aloft
        if self._manoeuvre == wire.TAKEOFF:
            if sensed.height_m >= _LIFTED_M and now - sensed.steady_since >= _STEADY_S:
                self._manoeuvre = None
        elif self._manoeuvre == wire.TURN_AROUND:
            if abs(sensed.turned) >= _TURNED_DEGREES:
                self._manoeuvre = None
                self.report(Telemetry({"turned": True}))
            elif now - self._began_at > TURN_S:
                self._manoeuvre = None

    def _take_reply(self, reply: str) -> None:
        if not self._manoeuvre or reply.isdigit() or reply in self._refusals:
            return
        overdue = self._now - self._began_at > _LANDING_AGAIN_S
        stays_up = overdue and self._state in ("hovering", "flying")
        if reply == "ok":
            if self._manoeuvre == wire.TAKEOFF and self._sensed.height_m >= _LIFTED_M:
                self._manoeuvre = None
        elif self._manoeuvre != wire.LAND or stays_up:  # one that lands refuses the repeats
            self._refusals.add(reply)
            text = f'The drone answered "{reply}" after "{self._manoeuvre.decode()}".'
            self.report(Notice("warning", "robot", text))

    @property
    def _is_late(self) -> bool:
        now = self._now
        return now - self._heard_at > STATE_LATE_S or now - self._answered_at > ANSWER_LATE_S

    @property
    def _state(self) -> str:
        sensed = self._sensed
        if not sensed.aloft:
            on_its_way = sensed.at < self.takeoff_at + _SPIN_UP_S
            return "unknown" if on_its_way else "landed"
        if self._manoeuvre == wire.TAKEOFF:
            return "takingoff"
        if self._manoeuvre == wire.LAND and sensed.descends:
            return "landing"
        return "flying" if self._sticks != CENTRED or sensed.state.speed >= _MOVING else "hovering"

    def _report(self) -> None:
        state = self._sensed.state
        values = {
            "battery": state.battery,
            "state": self._state,
            "altitude": state.height_m,
            "yaw": state.yaw,
            "speed": round(state.speed, 2),
            "congested": self._is_late,
        }
        if self._may_fly and not self._lifted:  # the envelope is waiting for it to lift
            del values["state"]
        # By their text, because NaN equals nothing.
        if repr(values) != repr(self._reported) or self._now - self._reported_at >= _REPORT_S:
            self._reported, self._reported_at = values, self._now
            self.report(Telemetry(values))
