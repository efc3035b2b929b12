"""The gate: the one place where a request becomes a permit.

    DISARMED --arm--> ARMED <--signal fault--> HOLD --too long--> DISARMED
    any state --stop--> STOPPED --reset--> DISARMED

It is pure. The same events at the same times give the same orders and verdicts.
"""

import math
from collections.abc import Mapping
from typing import Literal

from ...protocols.messages import (
    Alarm,
    Cue,
    Decision,
    Fault,
    GateEvent,
    GateState,
    GateStatus,
    Halt,
    Operator,
    Permit,
    RobotLink,
    Telemetry,
    Tick,
    Verdict,
)
from ...robots.base import RobotSettings
from ...robots.envelope import Envelope
from .arbiter import CommandArbiter, Request
from .faults import SIGNAL_FAULTS, FaultAction, GateHealth, first_fault
from .plans import HALT, LAND, CommandPlan
from .settings import SafetySettings
from .watchdog import LATE, SignalWatchdog

Output = Permit | Halt | Verdict | Alarm
TICK_S = 0.05
RENEW_S = 0.075  # with a step at least every tick, a lease is renewed about every 100 ms
REFILL_GRACE_S = 1.0
PAUSE_S = 0.3
REPEAT_S = 1.0  # between safe orders to a robot that has not obeyed
LOST_MOVING = "the link was lost while the robot moved"
NEVER_CONNECTED = "the robot never connected"
_ARMED = (GateState.ARMED, GateState.HOLD)


class Gate:
    """The state machine. With `needs_signal=False` it arms with no headset, for the keyboard."""

    def __init__(
        self,
        envelope: Envelope,
        plans: Mapping[str, CommandPlan],
        robot: RobotSettings,
        settings: SafetySettings,
        needs_signal: bool = True,
    ) -> None:
        self.state = GateState.DISARMED
        self.envelope = envelope
        self._settings = settings
        self._watchdog = SignalWatchdog(settings, needs_signal)
        self._health = GateHealth(self._watchdog)
        self._arbiter = CommandArbiter(plans, envelope, robot)
        self._share = robot.speed
        self._why = "not armed yet"  # what led to the state
        self._left_unsafe: str | None = NEVER_CONNECTED  # while there is no link
        self._unsafe_since = math.inf  # while it is not armed
        self._repeat_at = -math.inf
        self._alarm: str | None = None
        self._arm_when_ready = False
        self._hold_since = math.inf
        self._lease: Permit | None = None
        self._refused: tuple[str, str] | None = None  # the request's command, and why
        self._now = 0.0
        self._was_paused = False  # the whole program, just before this step
        self._outputs: list[Output] = []

    @property
    def due(self) -> float:
        """When the gate needs a Tick, should nothing else happen first."""
        request = self._arbiter.request
        deadlines = (self._now + TICK_S, self._watchdog.silent_at, request and request.until)
        return min(moment for moment in deadlines if moment and moment > self._now)

    @property
    def unsafe(self) -> str | None:
        """Why the robot is not known to be at rest and safe. It outlives the link."""
        return self._left_unsafe if self._health.link else self.envelope.why_unsafe(self._now)

    def step(self, now: float, event: GateEvent) -> list[Output]:
        self._was_paused = now - self._now > PAUSE_S
        self._now, self._outputs = now, []
        if self.state is GateState.ARMED and now >= self._watchdog.silent_at:
            self._hold_since = self._watchdog.silent_at  # a paused program's hold began long ago
        if self._was_paused:
            self.envelope.program_resumed(now)
        self._hear(event)
        self._settle_state()
        self._serve_request()
        self._watch_robot()
        return self._outputs

    def status(self) -> GateStatus:
        request, moving = self._arbiter.request, self._lease and self._lease.command
        ready = self.state is GateState.ARMED
        if ready:
            if moving and request:
                doing = f"{moving}, cruising" if request.cruising else moving
                named = request.why.lower() == f"intent {moving}"
                reason = (
                    f"{doing}, on the person's intent" if named else f"{doing}, on {request.why}"
                )
            elif self._refused:
                reason = f"{self._refused[0]} refused: {self._refused[1]}"
            else:
                reason = "ready, and waiting for an intent"
        elif self.state is GateState.DISARMED:
            ready = not (unready := self._unready())
            reason = _joined(self._why, unready)
        elif self.state is GateState.STOPPED:
            reason = f"{self._why}; reset to go on"
        else:
            reason = self._why
        return GateStatus(
            self.state, reason, request and request.command, moving, self._share, ready
        )

    # Events

    def _hear(self, event: GateEvent) -> None:
        now = self._now
        match event:
            case Tick():
                pass
            case Decision():
                self._watchdog.hear(now, event)
                self._hear_decision(event)
            case Telemetry():
                if not self._health.link:
                    self.envelope.observe(now, event)
            case Operator():
                self._hear_operator(event)
            case Cue():
                self.envelope.cue(now, event)
            case RobotLink(up, reason):
                self._left_unsafe = self.unsafe or (self._lease and LOST_MOVING) or None
                self._health.link = None if up else f"no link to the robot: {reason}"
                self.envelope.linked(now, up)
            case Fault(reason):
                self._disarm(reason)
                if request := self._arbiter.request:  # the halt has said why; it is no refusal too
                    self._refused = (request.command, self._refusal(request.command) or reason)
            case _:
                self._watchdog.hear(now, event)

    def _hear_decision(self, decision: Decision) -> None:
        is_event = self._watchdog.cadence.events
        decision = self.envelope.interpret(self._now, decision)
        if decision.problem:
            return
        before = self._arbiter.request
        self._arbiter.decide(self._now, decision, is_event, lambda c: not self._refusal(c))
        request = self._arbiter.request
        if request and request is not before:
            self._refused = None
            if self._watchdog.is_late(self._now, decision):
                self._refuse(request.command, LATE)
                self._arbiter.cancel(self._now)

    def _hear_operator(self, order: Operator) -> None:
        match order:
            case Operator("stop"):
                self._stop("emergency stop")
            case Operator("cut-motors"):
                self._stop("the operator cut the motors", "cut")
            case Operator("disarm"):
                self._disarm("disarmed by the operator")
            case Operator("reset") if self.state in (GateState.STOPPED, GateState.DISARMED):
                self.envelope.reset(self._now)
                self._enter(GateState.DISARMED, "reset by the operator")
            case Operator("arm-when-ready"):
                self._arm_when_ready = self.state is GateState.DISARMED
            case Operator("arm") if self.state is GateState.STOPPED:
                self._say("refusal", "the stop is latched", "arm")
            case Operator("arm") if self.state is GateState.DISARMED:
                if unready := self._unready():
                    self._say("refusal", unready, "arm")
                else:
                    self._arm()
            case Operator("speed", value=int(share) | float(share)) if math.isfinite(share):
                self._share = min(1.0, max(0.1, share))
            case Operator("drive", str(command)):
                self._drive_by_hand(command)

    def _drive_by_hand(self, command: str) -> None:
        self.envelope.operator_asked(self._now, command)
        self._arbiter.drive(self._now, command)
        self._refused = None
        if command in (HALT, LAND):  # always allowed, in any state
            self._arbiter.request = None
            self._halt(f"the operator's {command}", "secure" if command == LAND else "pause")

    # States

    def _settle_state(self) -> None:
        health = self._health
        health.breach = None if health.link else self.envelope.breach(self._now)
        if self.state is GateState.DISARMED and self._arm_when_ready and not self._unready():
            self._arm()
        paused = "the program was paused, and " if self._was_paused and health.breach else ""
        match first_fault(health, self._now):
            case FaultAction.STOP, str(reason):  # in every state
                if self.state is not GateState.STOPPED:
                    self._stop(paused + reason)
                elif not self._why.endswith(reason) and reason != self._alarm:
                    self._enter(GateState.STOPPED, reason)
            case _ if self.state not in _ARMED:
                pass
            case FaultAction.DISARM, str(reason):
                self._disarm(paused + reason)
            case _ if reason := self.envelope.why_finished(self._now):
                self._disarm(reason)
            case FaultAction.HOLD, str(reason):
                self._hold(reason)
            case _:
                self._hold_since = math.inf
                if self.state is GateState.HOLD:
                    self._refused = None
                    self._enter(GateState.ARMED, "the signal is good again")

    def _unready(self) -> str | None:
        _, reason = first_fault(self._health, self._now, SIGNAL_FAULTS)
        return reason or self._health.link or self.envelope.unready(self._now)

    def _arm(self) -> None:
        self._arm_when_ready, self._hold_since, self._refused = False, math.inf, None
        self._enter(GateState.ARMED, "armed by the operator")

    def _hold(self, fault: str) -> None:
        self._hold_since = min(self._hold_since, self._now)
        if not self.envelope.resumes:
            self._disarm(fault)
        elif self._held_too_long():
            self._disarm(f"{fault} (the hold lasted too long)")
        else:
            if self.state is GateState.ARMED:
                self._halt(fault)
            self._enter(GateState.HOLD, fault)

    def _held_too_long(self) -> bool:
        """A signal that came back in time may still fill its window."""
        limit_s = self._settings.long_hold
        if (
            self._watchdog.flowing(self._now)
            and 0 <= self._watchdog.back_at - self._hold_since < limit_s
        ):
            limit_s += self._watchdog.cadence.window_s + REFILL_GRACE_S
        return self._now - self._hold_since >= limit_s

    def _disarm(self, reason: str) -> None:
        self._make_safe(reason, "secure")
        if self.state is not GateState.STOPPED:
            self._enter(GateState.DISARMED, reason)

    def _stop(self, reason: str, level: Literal["secure", "cut"] = "secure") -> None:
        self._make_safe(reason, level)
        self._enter(GateState.STOPPED, reason)

    def _make_safe(self, reason: str, level: Literal["secure", "cut"]) -> None:
        self._arm_when_ready = False
        self._halt(reason, level)

    def _enter(self, state: GateState, why: str) -> None:
        if (state, why) != (self.state, self._why):
            if (state in _ARMED) != (self.state in _ARMED):
                self.envelope.arming_changed(self._now, state in _ARMED)
            self.state, self._why = state, why
            self._say("state", why)

    def _watch_robot(self) -> None:
        """Raise an alarm for a danger, or a robot that has not obeyed a stop or a landing (S9)."""
        now, health = self._now, self._health
        unsafe = None if self.state in _ARMED or self.unsafe == NEVER_CONNECTED else self.unsafe
        self._unsafe_since = min(self._unsafe_since, now) if unsafe else math.inf
        alarm = health.breached(latch=True)
        overdue = now >= self._unsafe_since + self.envelope.safe_within_s
        if unsafe and (overdue or health.link):
            alarm = alarm or unsafe
            if not health.link and now >= self._repeat_at:
                self._repeat_at = now + REPEAT_S
                self._order(Halt("secure"))
        if alarm != self._alarm:
            self._alarm = alarm
            self._outputs.append(Alarm("robot", alarm and f"{alarm}: look at the robot"))

    # Motion

    def _serve_request(self) -> None:
        # The robot's own programme is not asked while nothing may move.
        armed = self.state is GateState.ARMED
        request = self._arbiter.current(self._now) if armed else self._arbiter.request
        if request is None:
            self._end_motion("the intent ended")
        elif isinstance(judged := self._judge(request.command), str):
            self._end_motion(judged)
            self._refuse(request.command, judged)
            self._arbiter.cancel(self._now)
        else:
            self._grant(request, *judged)

    def _refusal(self, command: str) -> str | None:
        return judged if isinstance(judged := self._judge(command), str) else None

    def _judge(self, command: str) -> str | tuple[float, Permit]:
        """The reason to refuse a command, or the speed that is wanted and the permit to send."""
        now, envelope = self._now, self.envelope
        if self.state is GateState.HOLD:
            return self._why
        if self.state is not GateState.ARMED:
            return f"the gate is {self.state.lower()}"
        if command == HALT:
            return 0.0, Permit(HALT, 0.0, now, False)
        if command not in envelope.commands:
            return "the robot has no such command"
        speed, leased = envelope.speed(command, self._share), envelope.commands[command] != "once"
        until = now + self._settings.lease
        # S10: whatever assistance proposes, it is this command, for no longer, and no faster.
        proposed = envelope.adjust_permit(now, Permit(command, speed, until, leased))
        permit = Permit(command, min(proposed.speed, speed), until, leased, proposed.drive)
        return envelope.refuse_permit(now, permit) or (speed, permit)

    def _grant(self, request: Request, wanted: float, permit: Permit) -> None:
        now, command, lease = self._now, request.command, self._lease
        self._refused = None
        if request.until is None:
            self._arbiter.begin(now, request, permit.speed)
        if not permit.leased:
            self._end_motion(request.why)
        fresh = lease and lease.command == command and permit.until - lease.until < RENEW_S
        if command != HALT and not fresh:
            self._lease = permit if permit.leased else None
            self._order(permit)
            self._say("permit", request.why, command, wanted, permit)

    def _refuse(self, command: str, reason: str) -> None:
        if self._refused != (command, reason):
            self._refused = (command, reason)
            self._say("refusal", reason, command)

    def _end_motion(self, reason: str) -> None:
        if self._lease:
            self._lease = None
            self._order(Halt())
            self._say("halt", reason)

    def _halt(self, reason: str, level: Literal["pause", "secure", "cut"] = "pause") -> None:
        """Halt whether or not anything is known to move."""
        self._lease = None
        self._arbiter.cancel(self._now)
        self._order(Halt(level))
        self._say("halt", reason, None if level == "pause" else level)

    def _order(self, order: Permit | Halt) -> None:
        self._outputs.append(order)
        self.envelope.sent(self._now, order)

    def _say(
        self,
        kind: Literal["permit", "refusal", "halt", "state"],
        reason: str,
        command: str | None = None,
        wanted: float | None = None,
        sent: Permit | None = None,
    ) -> None:
        self._outputs.append(Verdict(kind, self._now, self.state, reason, command, wanted, sent))


def _joined(cause: str, unready: str | None) -> str:
    """What disarmed the gate and what keeps it from arming, with nothing said twice."""
    if not unready:
        return f"{cause}; ready to arm"
    if unready in cause:
        return cause
    same_kind = cause.partition(":")[0] == unready.partition(":")[0]
    return unready if same_kind else f"{cause}; cannot arm: {unready}"
