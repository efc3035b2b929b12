"""One connection's conversation with the drone, whatever carries it. It reads no clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from ...protocols.messages import Halt, Notice, Permit, Telemetry
from ...runtime.errors import LinkError
from ..base import Report
from ..drone.states import AIRBORNE
from .settings import MamboSettings
from .wire import COMMANDS, NO_ACCESSORY, PILOTING, WIFI, Endpoint, Framing, Message

PILOTING_PERIOD_S = 0.05
_EARLY_S = 0.001  # a timer may fire this much before its time
_CATCH_UP_S = 0.02  # a later frame starts the rhythm afresh, so that no burst follows a pause
_PROBE_S = 0.5  # a healthy drone can be silent for long, so it is given something to acknowledge
_STEERED_PROBE_S, _OVERDUE_S = 0.1, 0.25  # over BLE, so that a queue is soon found
_LANDING_REPEAT_S = 0.5
_ASK_AGAIN_S = 2.0
_REFRESH_S = 10.0  # the battery is reported only when it changes, and that report can be lost
_OLD_EVENT_S = 2.5  # the drone retries an event for 2 s
_EMERGENCY_RETRY_S = 0.1
_EMERGENCY_PATIENCE_S = 5.0
_ROUNDING = 1.02  # the drone may store a limit a little coarsely

_UNANSWERED = "the drone does not acknowledge commands"
_UNHEARD = (
    "the drone let us in, but none of its datagrams came: a firewall probably blocks them. "
    "Set robot.reply_port, and allow incoming UDP on that port"
)

_HOVER = (0, 0, 0, 0)
# Each motion's limit, and its direction in (roll, pitch, yaw, gaz).
_STICKS = {
    "right": ("MaxTilt", (1, 0, 0, 0)),
    "left": ("MaxTilt", (-1, 0, 0, 0)),
    "forward": ("MaxTilt", (0, 1, 0, 0)),
    "backward": ("MaxTilt", (0, -1, 0, 0)),
    "turn-right": ("MaxRotationSpeed", (0, 0, 1, 0)),
    "turn-left": ("MaxRotationSpeed", (0, 0, -1, 0)),
    "up": ("MaxVerticalSpeed", (0, 0, 0, 1)),
    "down": ("MaxVerticalSpeed", (0, 0, 0, -1)),
}
_REPORTED_AS = {
    "FlyingStateChanged": "state",
    "BatteryStateChanged": "battery",
    "AlertStateChanged": "alert",
    "DroneAltitude": "altitude",
}


class Codec(Protocol):
    def encode(self, message: Message) -> bytes: ...

    def decode(self, payload: bytes) -> Message | None: ...


@dataclass(slots=True)
class _Limit:
    wanted: float
    least: float = 0.0
    most: float = math.inf
    reported: float | None = None
    acknowledged: float | None = None

    @property
    def possible(self) -> float:
        return min(max(self.wanted, self.least), self.most)

    @property
    def holds(self) -> bool:
        contradicted = self.reported is not None and not self.reported <= self.possible * _ROUNDING
        return self.acknowledged == self.possible and not contradicted


class WrittenLimits:
    """The limits that are written to the drone, and what it made of them."""

    def __init__(self, limits: MamboSettings) -> None:
        self._limits = {
            "MaxAltitude": _Limit(limits.max_height),
            "MaxTilt": _Limit(limits.max_tilt),
            "MaxVerticalSpeed": _Limit(limits.max_climb),
            "MaxRotationSpeed": _Limit(limits.max_turn),
        }

    @property
    def hold(self) -> bool:
        """The drone acknowledged each, and its last word on none is looser."""
        return all(limit.holds for limit in self._limits.values())

    def unwritten(self) -> Message | None:
        for name, limit in self._limits.items():
            if limit.acknowledged != limit.possible:
                return Message(name, (limit.possible,))
        return None

    def acknowledged(self, command: Message) -> None:
        if limit := self._limits.get(command.name):
            limit.acknowledged = command.args[0]

    def observe(self, event: Message) -> None:
        if not (limit := self._limits.get(event.name.removesuffix("Changed"))):
            return
        if len(event.args) == 3 and 0 <= event.args[1] <= event.args[0] <= event.args[2] < math.inf:
            limit.reported, limit.least, limit.most = event.args
        else:
            limit.reported = math.nan

    def percent(self, name: str, value: float) -> int:
        """A piloting frame's figure for `value`, also where the drone cannot go as low as asked."""
        limit = self._limits[name]
        full = limit.reported if limit.reported is not None else limit.possible
        if not (full > 0 and value > 0):
            return 0
        return min(100, math.floor(100 * min(value, limit.wanted) / full + 1e-3))


class Flight:
    """Orders go out at once and are never queued, so that none can come out late.

    Everything else is worked out afresh whenever the command channel is free, from what is wanted
    and what the drone has reported. So an order may replace any frame that is still being retried.
    """

    def __init__(
        self,
        now: float,
        limits: MamboSettings,
        framing: Framing,
        codec: Codec,
        write: Callable[[bytes], None],
    ) -> None:
        self.report: Report = lambda _: None
        self._framing, self._codec = framing, codec
        self._endpoint = Endpoint(framing, lambda frame: write(framing.pack(frame)))
        self._limits = WrittenLimits(limits)
        self._speed_per_degree = limits.speed_per_degree
        self._connected_at = self._next_piloting = self._free_since = now
        self._sticks: tuple[int, ...] = _HOVER
        self._lease_ends = math.inf
        self._state: str | int | None = None
        self._claw: tuple[int, str | int] | None = None
        self._may_fly = self._cutting = self._limits_hold = self._met_unknown = False
        self._retrying: Message | None = None
        self._acknowledged_at: dict[str, float] = {}
        self._battery_at = self._outdated_until = -math.inf
        self._settings_listed = self._heard = self._congested = False
        today = datetime.now().astimezone()  # the drone dates its files by it; nothing else does
        self._probe = Message("CurrentDate", (f"{today:%Y-%m-%d}",))
        time_of_day = Message("CurrentTime", (f"{today:T%H%M%S%z}",))
        self._opening = deque([self._probe, time_of_day, Message("AllSettings")])

    @property
    def is_down(self) -> bool:
        unsettled = self._retrying and self._retrying.name in ("TakeOff", "Landing")
        return self._state in ("landed", "emergency") and not (unsettled or self._cutting)

    def order(self, now: float, order: Permit | Halt) -> None:
        if isinstance(order, Halt):
            self._halt(now, order)
        elif order.command == "land":
            self._halt(now, Halt("secure"))
        elif order.command in _STICKS:
            self._steer(now, order)
        elif not self._cutting and now < order.until + _EARLY_S:
            self._perform(now, order.command)

    def step(self, now: float) -> float:
        """Do what is due, and say when to be called again. Raises LinkError."""
        patience_s = self._framing.retry_s * (self._framing.retries + 1)
        if self._cutting:
            patience_s = _EMERGENCY_PATIENCE_S
        buffers = (COMMANDS, self._framing.emergency)
        if any(self._endpoint.waited_s(now, buffer) > patience_s - _EARLY_S for buffer in buffers):
            raise LinkError(_UNHEARD if self._framing is WIFI and not self._heard else _UNANSWERED)
        if self._is_backed_up(now) != self._congested:
            self._congested = not self._congested
            self.report(Telemetry({"congested": self._congested}))
            if self._sticks != _HOVER:
                self._hover(now)
        if now >= self._lease_ends - _EARLY_S:
            self._hover(now)
        if now >= self._next_piloting - _EARLY_S:
            if not self._is_backed_up(now):
                self._pilot(now)
            self._next_piloting = max(self._next_piloting, now - _CATCH_UP_S) + PILOTING_PERIOD_S
        self._endpoint.retry(now)
        if all(map(self._endpoint.is_free, buffers)) and (command := self._due_command(now)):
            self._send(now, command)
        return min(self._next_piloting, self._lease_ends)

    def receive(self, now: float, piece: bytes) -> None:
        self._heard = True
        payloads = self._endpoint.receive(piece)
        if self._retrying and self._endpoint.is_free(self._buffer_of(self._retrying)):
            self._acknowledged(now, self._retrying)
        for payload in payloads:
            if event := self._codec.decode(payload):
                self._observe(now, event)
            elif not self._met_unknown:
                self._met_unknown = True
                text = "The drone sends events that neurohelm does not use. They are ignored."
                self.report(Notice("info", "robot", text))
        if self._limits.hold != self._limits_hold:
            self._limits_hold = self._limits.hold
            self.report(Telemetry({"limits": self._limits_hold}))

    # Orders

    def _halt(self, now: float, halt: Halt) -> None:
        if halt.level == "cut":
            self._cutting = True
            self._send(now, Message("Emergency"))
        self._hover(now)
        if halt.level == "pause":
            return
        if self._may_fly and self._state not in AIRBORNE:
            # A take-off may be on its way, so "landed" is out of date, also if it is still to come.
            self._state, self._outdated_until = None, now + _OLD_EVENT_S
            self.report(Telemetry({"state": "unknown"}))
        elif self.is_down and self._state:
            # The halt may have overtaken a take-off, whose landing the envelope would wait for.
            self.report(Telemetry({"state": self._state}))
        self._may_fly = False
        if self._needs_landing:
            self._send(now, Message("Landing"))

    def _steer(self, now: float, permit: Permit) -> None:
        limit, direction = _STICKS[permit.command]
        value = permit.speed / self._speed_per_degree if limit == "MaxTilt" else permit.speed
        percent = self._limits.percent(limit, value)
        sticks = tuple(percent * sign for sign in direction)
        if self._may_fly and now < permit.until and not self._is_backed_up(now):
            self._lease_ends = permit.until
            if sticks != self._sticks:
                self._sticks = sticks
                self._pilot(now)

    def _perform(self, now: float, command: str) -> None:
        if self._sticks != _HOVER:
            self._hover(now)
        if command == "takeoff" and self._state == "landed":
            self._may_fly = True
            self._send(now, Message("TakeOff"))
        elif command == "turn-around" and self._may_fly:
            self._send(now, Message("Cap", (180,)))
        elif command == "claw" and self._claw:
            accessory, position = self._claw
            action = "open" if position in ("closed", "closing") else "close"
            self._send(now, Message("ClawControl", (accessory, action)))

    def _hover(self, now: float) -> None:
        self._sticks, self._lease_ends = _HOVER, math.inf
        self._pilot(now)

    def _is_backed_up(self, now: float) -> bool:
        """The system queues Bluetooth writes out of our reach, and a halt would wait behind them.

        An acknowledgement that is overdue shows such a queue, so no piloting frame joins it.
        """
        return self._framing is not WIFI and self._endpoint.waited_s(now, COMMANDS) > _OVERDUE_S

    def _pilot(self, now: float) -> None:
        tilted = int(any(self._sticks[:2]))
        stamp_ms = int(1000 * (now - self._connected_at)) % 2**32
        frame = Message("PCMD", (tilted, *self._sticks, stamp_ms))
        self._endpoint.post(PILOTING, self._codec.encode(frame))

    # The command channel

    @property
    def _needs_landing(self) -> bool:
        return not (self._may_fly or self._cutting or self._state in ("landed", "emergency"))

    def _due_command(self, now: float) -> Message | None:
        def since(name: str) -> float:
            return now - self._acknowledged_at.get(name, -math.inf)

        if self._cutting:
            return Message("Emergency") if since("Emergency") >= _EMERGENCY_RETRY_S else None
        if self._needs_landing and since("Landing") >= _LANDING_REPEAT_S:
            return Message("Landing")
        if self._opening:
            return self._opening[0]
        if self._settings_listed or since("AllSettings") >= _ASK_AGAIN_S:
            unknown = self._needs_landing or now - self._battery_at >= _REFRESH_S
            if unknown and since("AllStates") >= _ASK_AGAIN_S:
                return Message("AllStates")
            if limit := self._limits.unwritten():
                return limit
        steered_by_ble = self._sticks != _HOVER and self._framing is not WIFI
        pause_s = _STEERED_PROBE_S if steered_by_ble else _PROBE_S
        return self._probe if now - self._free_since >= pause_s else None

    def _buffer_of(self, command: Message) -> int:
        return self._framing.emergency if command.name == "Emergency" else COMMANDS

    def _send(self, now: float, command: Message) -> None:
        buffer = self._buffer_of(command)
        if buffer != COMMANDS:
            self._endpoint.give_up(COMMANDS)  # no take-off may follow on the other channel
        retry_s = _EMERGENCY_RETRY_S if command.name == "Emergency" else self._framing.retry_s
        self._retrying = command
        self._endpoint.send(now, buffer, self._codec.encode(command), retry_s)

    def _acknowledged(self, now: float, command: Message) -> None:
        self._retrying = None
        self._free_since = self._acknowledged_at[command.name] = now
        self._limits.acknowledged(command)
        if self._opening and command == self._opening[0]:
            self._opening.popleft()
        if command.name == "Cap":  # no event follows a turn
            self.report(Telemetry({"turned": True}))
        elif command.name == "Emergency" and self._state not in AIRBORNE:
            self._cutting = False

    # Events

    def _observe(self, now: float, event: Message) -> None:
        self._limits.observe(event)
        if key := _REPORTED_AS.get(event.name):
            value = "damaged" if event.damaged else event.args[0]
            if value == "landed" and self._state is None and now < self._outdated_until:
                return
            if key == "state":
                self._enter(now, value)
            elif key == "battery":
                self._battery_at = now
            self.report(Telemetry({key: value}))
        elif event.name == "ClawState":
            fitted = not event.damaged and not event.args[2] & NO_ACCESSORY
            self._claw = (event.args[0], event.args[1]) if fitted else None
            self.report(Telemetry({"claw": self._claw[1] if self._claw else "none"}))
        elif event.name == "AllStatesChanged":  # so that the envelope gets the whole picture anew
            self.report(Telemetry({"limits": self._limits.hold}))
        elif event.name == "AllSettingsChanged":
            self._settings_listed = True
        elif event.name == "Disconnection":
            raise LinkError("the drone was switched off")

    def _enter(self, now: float, state: str | int) -> None:
        if self._state in AIRBORNE and state in ("landing", "landed", "emergency"):
            self._may_fly = False
            if self._sticks != _HOVER:
                self._hover(now)
        if state in ("landed", "emergency") and self._retrying != Message("Emergency"):
            self._cutting = False
        self._state = state
