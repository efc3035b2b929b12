"""The command arbiter: what is wanted of the robot, kept apart from what it is allowed to do."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...protocols.messages import Decision
from ...robots.base import RobotSettings
from ...robots.envelope import Envelope
from .plans import HALT, CommandPlan, Sequence, Step

KEY_HOLDS_S = 0.6  # bridges the pause before a held key starts to repeat
OPERATOR_LEADS_S = 1.5
CRUISE = "forward"
CRUISE_RESTART_S = 2.0  # an intent that was meant to end a cruise must not start the next


@dataclass(slots=True)
class Request:
    """The step that is wanted now, and those that follow it."""

    steps: Sequence
    why: str
    label: str | None = None  # set where it ends with this intent, unless it has begun for a time
    until: float | None = None  # None until the step has begun
    cruising: bool = False  # it ends with the cruise

    @property
    def command(self) -> str:
        return self.steps[0].command


class CommandArbiter:
    """Turns intents, keys and the robot's own task into one request at a time."""

    def __init__(
        self, plans: Mapping[str, CommandPlan], envelope: Envelope, robot: RobotSettings
    ) -> None:
        self.request: Request | None = None
        self._plans = plans
        self._envelope = envelope
        self._robot = robot
        self._turns: Counter[str] = Counter()
        self._intent: str | None = None
        self._operator_leads_until = self._cruise_until = -math.inf
        self._cruise_why = ""

    def decide(
        self, now: float, decision: Decision, is_event: bool, fits: Callable[[str], bool]
    ) -> None:
        label, is_new = decision.intent, is_event or decision.intent != self._intent
        self._intent = label
        if self.request and self.request.label not in (None, label):
            self.request = None
        if label is None or not is_new or label not in self._plans:
            return
        if now < self._operator_leads_until:
            return
        steps = self._next_turn(label, fits)
        first, lasts = steps[0], self._envelope.commands.get(steps[0].command)
        why = f"intent {label}"
        lone = len(steps) == 1 and first.seconds is None
        if lone and lasts == "held" and self._robot.mode == "keep-last":
            self.request = Request((Step(first.command, self._robot.keep_seconds),), why)
        elif lone and first.command == CRUISE and self._robot.mode == "cruise":
            self._start_or_end_cruise(now, why)
        else:
            follows = lone and not is_event and lasts in ("held", "timed")
            self.request = Request(steps, why, label if follows else None)
            self._steer_or_end_cruise(now, self.request)

    def drive(self, now: float, command: str) -> None:
        """The operator's key overrides the decoder, which must then make up its mind anew."""
        self._operator_leads_until = now + OPERATOR_LEADS_S
        self._end_cruise(now)
        held = self._envelope.commands.get(command) == "held"
        self.request = Request(
            (Step(command, KEY_HOLDS_S if held else None),), "the operator's key"
        )

    def current(self, now: float) -> Request | None:
        """The request, with finished steps left behind."""
        if self.request and self.request.cruising and now >= self._cruise_until:
            self.request = None
        request = self.request
        if request and request.until is not None and now >= request.until:
            if len(request.steps) == 1:
                self.request = None
            elif not self._envelope.busy(now):
                self.request = Request(request.steps[1:], request.why, cruising=request.cruising)
            else:
                return None
        if not self.request and now < self._cruise_until:
            self.request = self._cruise(now)
        if not self.request and now >= self._operator_leads_until:
            command = self._envelope.request(now)
            self.request = Request((Step(command),), "the robot's own task") if command else None
        return self.request

    def begin(self, now: float, request: Request, speed: float) -> None:
        """The gate let this step start."""
        lasts = self._envelope.commands.get(request.command, "once")
        if lasts == "once":
            is_pause = request.command == HALT
            seconds = (request.steps[0].seconds or 0.0) if is_pause else 0.0
        elif lasts == "timed":
            seconds, request.label = self._envelope.seconds(now, request.command, speed), None
        else:
            seconds = request.steps[0].seconds or (
                math.inf if request.label else self._robot.event_seconds
            )
        request.until = now + seconds

    def cancel(self, now: float) -> None:
        """Nothing is kept for later, but a motion whose intent still holds stays wanted."""
        self._end_cruise(now)
        if self.request and (self.request.label is None or self.request.cruising):
            self.request = None

    def _start_or_end_cruise(self, now: float, why: str) -> None:
        self.request = None
        if now >= self._cruise_until + CRUISE_RESTART_S:
            self._cruise_until, self._cruise_why = now + self._robot.cruise_seconds, why
            self.request = self._cruise(now)
        else:
            self._end_cruise(now)

    def _steer_or_end_cruise(self, now: float, request: Request) -> None:
        steering = self._envelope.steering
        if now < self._cruise_until and all(step.command in steering for step in request.steps):
            request.steps = tuple(Step(steering[s.command], s.seconds) for s in request.steps)
            request.cruising = True
        else:
            self._end_cruise(now)

    def _cruise(self, now: float) -> Request:
        return Request((Step(CRUISE, self._cruise_until - now),), self._cruise_why, cruising=True)

    def _end_cruise(self, now: float) -> None:
        self._cruise_until = min(self._cruise_until, now)

    def _next_turn(self, label: str, fits: Callable[[str], bool]) -> Sequence:
        """A toggle skips what does not fit, so it keeps in step with a drone that landed itself."""
        turns, taken = self._plans[label].turns, self._turns[label]
        for turn in range(taken, taken + len(turns)):
            if fits(turns[turn % len(turns)][0].command):
                self._turns[label] = (turn + 1) % len(turns)
                return turns[turn % len(turns)]
        return turns[taken]
