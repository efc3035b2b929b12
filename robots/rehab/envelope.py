"""The rehabilitation robot's limits: force, speed, range, time in motion, and the move period."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...protocols.messages import Cue, Decision, Halt, Permit, Scene, Telemetry
from ..envelope import Breach, Envelope, Lasts
from .drawing import TherapyDrawing
from .settings import COMPLETE, DONE, LEFT, MOVE, REST, RIGHT, RehabSettings
from .trials import BlockTrials, CuedTrials
from .wire import ErrorCode

SILENCE_S = 0.5
FOLLOWS_WITHIN_S = 1.0  # for the status to show a start or a stop
BREAK_S = 5.0  # a standstill this long starts the time in motion afresh
EARLY_S = 0.05  # a movement ends by itself, before the next cue would have it refused
SLOWEST_M_S = 0.005

_KEYS = {"up": MOVE, "m": MOVE, "left": LEFT, "right": RIGHT}
_FLAGS = ("ready", "error", "key", "total_stop", "power", "moving", "heartbeat_lost")
_PLAUSIBLE = {
    "scan": (0, 0xFFFF),
    "error_code": (0, 0xFFFF),
    "x": (-2, 2),
    "y": (-2, 2),
    "speed": (0, 5),
    "force": (0, 1000),
}
_TOO_MUCH_FORCE = "there was too much force on the hand"
_ERRORS: Mapping[float, str] = {
    ErrorCode.FORCE: _TOO_MUCH_FORCE,
    ErrorCode.POWER: "the robot lost power",
    ErrorCode.TOTAL_STOP: "Total STOP was pressed",
}


class RehabEnvelope(Envelope):
    resumes = False
    safe_within_s = FOLLOWS_WITHIN_S

    def __init__(self, settings: RehabSettings) -> None:
        self._settings = settings
        lasts: Lasts = "held" if settings.cued and settings.follow_effort else "timed"
        self.commands = dict.fromkeys(settings.moves, lasts)
        self.keys = {key: command for key, command in _KEYS.items() if command in self.commands}
        self._trials = CuedTrials(settings) if settings.cued else BlockTrials(settings)
        self._drawing = TherapyDrawing(settings)
        self._status: dict[str, float] | None = None
        self._unknown = "the robot has not reported its status"
        self._heard_at = self._scanned_at = -math.inf
        self._spell_began = self._started = self._until = -math.inf  # of the permitted motion
        self._key_at = -math.inf
        self._may_be_moving = False

    def linked(self, now: float, up: bool) -> None:
        self._status, self._unknown = None, "the robot has not reported its status"

    def observe(self, now: float, telemetry: Telemetry) -> None:
        before, self._status, self._heard_at = self._status, _validated(telemetry), now
        if not self._status:
            self._unknown = "the robot reported an impossible value"
        elif not before or before["scan"] != self._status["scan"]:
            self._scanned_at = now
        if self._status:
            self._may_be_moving = bool(self._status["moving"]) or now < self._until
            self._drawing.follow(self._status["x"], self._status["y"])

    def cue(self, now: float, cue: Cue) -> None:
        settings = self._settings
        usual_s = dict.fromkeys(settings.moves, settings.move_seconds)
        seconds = cue.duration_s or {REST: settings.rest_seconds, **usual_s}.get(cue.label, 0.0)
        if seconds or cue.label == DONE:
            self._trials.begin(now, cue.label, seconds)

    def sent(self, now: float, order: Permit | Halt) -> None:
        if isinstance(order, Halt):
            self._until = min(self._until, now)
            if order.level != "pause":
                self._trials.cut_short(now)
            return
        self._spell_began = self._spell(now)
        if now >= self._until:
            self._started = now
        self._until, self._may_be_moving = order.until, True
        unasked = "passive" if self._settings.passive else "patient"
        self._trials.started(now, "operator" if now == self._key_at else unasked)

    def arming_changed(self, now: float, is_armed: bool) -> None:
        self._trials.armed(now, is_armed)

    def operator_asked(self, now: float, command: str) -> None:
        self._key_at = now

    def interpret(self, now: float, decision: Decision) -> Decision:
        intent = self._trials.interpret(now, decision)
        return decision if intent == decision.intent else replace(decision, intent=intent)

    def why_finished(self, now: float) -> str | None:
        return COMPLETE if self._trials.label == DONE else None

    def unready(self, now: float) -> str | None:
        return self.why_finished(now) or super().unready(now)

    def why_unsafe(self, now: float) -> str | None:
        return "the robot has not reported that it stands still" if self._may_be_moving else None

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        if not self._trials.is_move(now):
            return 'it moves only in a "move now" period'
        if command != self._trials.label:
            return "the cue is for the other side"
        if now >= self._motion_ends(now):
            return "the hand has been in motion for long enough"
        return self.unready(now)

    def speed(self, command: str, share: float) -> float:
        """The controller ramps up by itself. Only we know the end, so the ramp down is ours."""
        now, top = self._heard_at, self._settings.max_speed
        ramp = (self._motion_ends(now) - now) / self._settings.ramp_seconds
        return round(max(SLOWEST_M_S, top * min(share * self._trials.help(now), ramp)), 3)

    def seconds(self, now: float, command: str, speed: float) -> float:
        return max(0.0, self._motion_ends(now) - now - EARLY_S)

    def request(self, now: float) -> str | None:
        """Once in a period, so that what the operator halted stays halted."""
        trials = self._trials
        due = self._settings.passive and trials.trial and not trials.trial.started_by
        return trials.label if due and trials.is_move(now) else None

    def scene(self, now: float) -> Scene:
        fresh = self._status if now - self._heard_at <= SILENCE_S else None
        return self._drawing.scene(now, self._trials, fresh)

    @property
    def _reach(self) -> float:
        return self._settings.radius + self._settings.range_margin

    def _spell(self, now: float) -> float:
        """When the spell of motion began that a permit would now be part of."""
        return now if now >= self._until + BREAK_S else self._spell_began

    def _motion_ends(self, now: float) -> float:
        return min(self._trials.until, self._spell(now) + self._settings.max_motion_seconds)

    def breach(self, now: float) -> Breach | None:
        if not (status := self._status):
            return Breach(self._unknown)
        if now - self._heard_at > SILENCE_S:
            return Breach("the robot has stopped reporting")
        if danger := self._danger(status):
            return Breach(danger, latch=True)
        if self._heard_at - self._scanned_at > SILENCE_S:
            return Breach("the controller's program has stopped", latch=True)
        if not status["key"]:
            return Breach("the robot is locked; turn the key on its panel")
        if not status["ready"]:
            return Breach("the robot's panel does not show Ready")
        if status["heartbeat_lost"]:
            return Breach("the robot missed a heartbeat and stopped by itself")
        under_way = self._started + FOLLOWS_WITHIN_S <= self._heard_at < self._until
        if under_way and not status["moving"]:
            return Breach("the robot does not follow its orders")
        return None

    def _danger(self, status: dict[str, float]) -> str | None:
        """What only the operator's reset may clear."""
        if status["force"] > self._settings.max_force:
            return _TOO_MUCH_FORCE
        if status["total_stop"]:
            return _ERRORS[ErrorCode.TOTAL_STOP]
        if not status["power"]:
            return _ERRORS[ErrorCode.POWER]
        if status["error"] or status["error_code"]:
            cause = _ERRORS.get(status["error_code"], "the controller has a fault")
            return f"{cause}; acknowledge it on the robot's panel"
        if math.hypot(status["x"], status["y"]) > self._reach:
            return "the hand is outside its range"
        if status["speed"] > 1.2 * self._settings.max_speed + SLOWEST_M_S:
            return "the robot moves too fast"
        if status["moving"] and self._heard_at >= self._until + FOLLOWS_WITHIN_S:
            return "the robot moves without an order"
        return None


def _validated(telemetry: Telemetry) -> dict[str, float] | None:
    status: dict[str, float] = {}
    for key, (low, high) in (dict.fromkeys(_FLAGS, (0, 1)) | _PLAUSIBLE).items():
        value = telemetry.values.get(key, "")
        if isinstance(value, str) or not low <= value <= high:
            return None
        status[key] = value
    return status
