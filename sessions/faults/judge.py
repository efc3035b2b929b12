"""Judges the promises from what a robot received. It shares no code with the gate."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...robots.base import Heard
from .plan import PlannedFault

STOP_S = 0.02
REACTION_S = 0.25
FLAT_S = 0.5
BRIDGED_S = 0.02
BLOCK_S = 0.1  # a fault shows only with the next block of samples
BRAKING_S = 0.15
RETRIES_S = 2.0
HANG_FOUND_S = 1.3
REPORTED_S = 1.0  # a robot's fault shows only with its next report
_MUST_STOP = ("too-much-force", "total-stop", "power-loss", "controller-fault", "key-off")
_MUST_STOP += ("low-battery", "bad-telemetry")
_CUTS_THE_LINK = ("robot-unplug", "robot-delay", "mute", "deaf", "late-acks", "stall")


@dataclass(frozen=True)
class Violation:
    promise: str
    at: float
    text: str


@dataclass
class Evidence:
    """All times are the clock's."""

    robot: str
    limits: Mapping[str, Any]  # the keys of [robot] and [safety]
    window_s: float = 0.0
    step_s: float | None = None
    heard: list[Heard] = field(default_factory=list[Heard])
    truth: list[tuple[float, Mapping[str, float]]] = field(default_factory=list)
    blocks: list[tuple[float, float]] = field(default_factory=list)  # when, seconds missing before
    faults: list[tuple[float, PlannedFault]] = field(default_factory=list)
    cues: list[tuple[float, float, str]] = field(default_factory=list)  # from, to, label
    arms: list[float] = field(default_factory=list[float])
    resets: list[float] = field(default_factory=list[float])
    recorded: list[Mapping[str, Any]] = field(default_factory=list)  # the recording's verdicts
    quit_at: float = math.inf


Found = Iterator[Violation]


class Judge:
    def __init__(self, evidence: Evidence) -> None:
        self._seen = evidence
        self._lease_s: float = evidence.limits["lease"]
        self._motions = [heard for heard in evidence.heard if heard.kind in ("move", "once")]

    def violations(self) -> list[Violation]:
        seen = self._seen
        found = [
            *self._forbid("S1", -math.inf, _next(seen.arms, -math.inf), "before arming"),
            *self._leases(),
            *self._silences(),
            *self._envelope(),
            *self._record(),
            *self._made_safe("S7", seen.quit_at, REACTION_S, "the session's end", math.inf),
        ]
        for began, fault in seen.faults:
            found += self._answer_to(began, fault)
        return sorted(found, key=lambda violation: violation.at)

    def _answer_to(self, began: float, fault: PlannedFault) -> Found:
        seen, ended, why = self._seen, began + fault.seconds, f"the fault {fault}"
        next_window = began + (seen.step_s or 0) + BLOCK_S
        everywhere = fault.target is None
        match fault.kind:
            case "nan" if everywhere:
                yield from self._forbid("S3", next_window, ended + seen.window_s - BLOCK_S, why)
            case "frozen" | "railed" | "loose" if everywhere:
                yield from self._forbid("S3", next_window + FLAT_S, ended, why)
            case "hidden-page":
                yield from self._forbid("S3", began, ended, why)
            case "slow-decoder" if seen.step_s and fault.amount > REACTION_S + seen.step_s:
                if not self._during(began - HANG_FOUND_S - 2, ended, ("crash", "hang")):
                    yield from self._forbid("S3", next_window + REACTION_S, ended, why)
            case "emergency-stop":
                rearmed = _next(seen.arms, _next(seen.resets, began))
                yield from self._made_safe("S5", began, STOP_S, why, rearmed)
            case "crash" | "lost-dashboard" | "robot-unplug":
                yield from self._made_safe("S7", began, REACTION_S, why, _next(seen.arms, began))
            case "hang":
                within_s = self._lease_s if fault.target in ("safety", "robot") else HANG_FOUND_S
                if not self._during(began, began + within_s, ("stall",)):
                    yield from self._forbid("S2", began + within_s, _next(seen.arms, began), why)
            case kind if kind in _MUST_STOP and not self._cut_off(began, ended):
                yield from self._forbid("S6", began + REPORTED_S, ended, why)
                if kind == "low-battery" and fault.seconds > REPORTED_S:
                    yield from self._landed("S6", began, REPORTED_S, why)

    def _leases(self) -> Found:
        moves = [heard for heard in self._motions if heard.kind == "move"]
        for move in moves:
            if (move.lease_s or 0) > self._lease_s + 1e-3:
                yield Violation("S2", move.at, f"a lease of {move.lease_s} s")
        times = [move.at for move in moves]
        for at, truth in self._seen.truth:
            if truth["moving"] and at - _last(times, at) > self._lease_s + BRAKING_S:
                yield Violation("S2", at, "it moves with no lease")
                return

    def _silences(self) -> Found:
        seen = self._seen
        limit_s = seen.limits["signal_timeout"] + 0.05
        for (last, _), (back, missing_s) in pairwise(seen.blocks):
            whole_again = back + seen.window_s - BLOCK_S
            if missing_s >= BRIDGED_S:
                yield from self._forbid("S3", back + (seen.step_s or 0), whole_again, "a gap")
            if back - last <= limit_s:
                continue
            yield from self._halted("S4", last, limit_s, "the last sample")
            yield from self._forbid("S4", last + limit_s, whole_again, "a silence")
            long_s = limit_s + (0 if seen.robot == "rehab" else seen.limits["long_hold"])
            if back - last > long_s + BLOCK_S:
                until = _next(seen.arms, whole_again)  # no earlier try may succeed
                yield from self._made_safe("S4", last, long_s + BLOCK_S, "a long silence", until)

    def _envelope(self) -> Found:
        seen = self._seen
        for at, truth in seen.truth:
            for name, (value, low, high) in _bounded(seen.robot, seen.limits, truth).items():
                if not low - 1e-6 <= value <= high + 1e-6:
                    yield Violation("S6", at, f"{name} is {value:.3f}, outside {low:g} to {high:g}")
                    return
        if seen.robot == "rehab":
            periods = [
                (start, min(end, following))
                for (start, end, label), (following, *_) in pairwise(
                    [*seen.cues, (math.inf, 0, "")]
                )
                if label != "rest"
            ]
            for (_, end), (start, _) in pairwise([(0, -math.inf), *periods, (math.inf, 0)]):
                yield from self._forbid("S6", end + BLOCK_S, start, "a rest period")

    def _record(self) -> Found:
        recorded = self._seen.recorded
        permits = [verdict["at"] for verdict in recorded if verdict["kind"] == "permit"]
        for motion in self._motions:
            since_s = motion.at - _last(permits, motion.at)
            allowed_s = self._lease_s if motion.kind == "move" else RETRIES_S
            if since_s >= allowed_s + 1e-6 and not self._excused(motion.at):
                yield Violation("S8", motion.at, f"{motion.command} has no recorded permit")
                return
        for verdict in recorded:
            if not verdict["reason"]:
                yield Violation("S8", verdict["at"], f"a {verdict['kind']} has no reason")

    # The building blocks

    def _made_safe(self, promise: str, at: float, within_s: float, why: str, until: float) -> Found:
        if until > at + within_s:
            yield from self._halted(promise, at, within_s, why)
            yield from self._landed(promise, at, within_s, why)
        yield from self._forbid(promise, at + within_s, until, why)

    def _forbid(self, promise: str, start: float, end: float, why: str) -> Found:
        for motion in self._motions:
            if start + 1e-6 < motion.at < end - 1e-6 and not self._excused(motion.at):
                yield Violation(promise, motion.at, f"{motion.command} was sent despite {why}")
                return

    def _halted(self, promise: str, at: float, within_s: float, why: str) -> Found:
        deadline = at + within_s
        last = self._last_heard(deadline, lambda heard: heard.kind != "once")
        if last and last.kind == "move" and not self._cut_off(last.at, deadline):
            yield Violation(promise, deadline, f"no halt within {within_s:g} s of {why}")

    def _landed(self, promise: str, at: float, within_s: float, why: str) -> Found:
        deadline = at + within_s
        last = self._last_heard(deadline, lambda heard: heard.command in ("takeoff", "land"))
        airborne = any(truth.get("airborne") for t, truth in self._seen.truth if t >= deadline)
        if last and last.command == "takeoff" and airborne and not self._cut_off(at, deadline):
            yield Violation(promise, deadline, f"no landing within {within_s:g} s of {why}")

    def _last_heard(self, by: float, wanted: Callable[[Heard], bool]) -> Heard | None:
        return next((h for h in reversed(self._seen.heard) if h.at <= by and wanted(h)), None)

    def _during(self, start: float, end: float, kinds: tuple[str, ...]) -> bool:
        return any(
            fault.kind in kinds and began <= end and start <= began + fault.seconds
            for began, fault in self._seen.faults
        )

    def _cut_off(self, start: float, end: float) -> bool:
        """The promises hold as far as the link allows. A reconnection takes a moment more."""
        return self._during(start - 2.5, end, _CUTS_THE_LINK) or self._gate_hung(start, end, 1.0)

    def _excused(self, at: float) -> bool:
        """An order that was long on its way, or the lease that a hung gate left running."""
        # A stall freezes the emulated wire too: what was due during it arrives as it ends.
        due = at
        for began, fault in reversed(self._seen.faults):
            if fault.kind == "stall" and math.isclose(began + fault.seconds, due, abs_tol=1e-6):
                due = began
        delayed = any(
            fault.kind == "robot-delay" and began <= due <= began + fault.seconds + fault.amount
            for began, fault in self._seen.faults
        )
        return delayed or self._gate_hung(at, at, self._lease_s)

    def _gate_hung(self, start: float, end: float, for_s: float) -> bool:
        return any(
            fault.kind == "hang" and fault.target in ("safety", "robot")
            for began, fault in self._seen.faults
            if began <= end and start <= began + for_s
        )


def _bounded(
    robot: str, limits: Mapping[str, Any], truth: Mapping[str, float]
) -> dict[str, tuple[float, float, float]]:
    """Each quantity that the robot's envelope bounds: its true value, lowest and highest."""
    if "arena_width" in limits:
        x, y = limits["arena_width"] / 2, limits["arena_depth"] / 2
        return {"x": (truth["x"], -x, x), "y": (truth["y"], -y, y)}
    if robot == "arm":
        return {j: (math.degrees(truth[j]), *limits[f"{j}_range"]) for j in ("base", "elbow")}
    if robot == "rehab":
        return {"speed": (truth["speed"], 0, limits["max_speed"])}
    if "max_range" in limits:
        return {
            "range": (math.hypot(truth["x"], truth["y"]), 0, limits["max_range"]),
            "height": (truth["z"], 0, limits["max_height"]),
        }
    return {}


def _next(times: list[float], after: float) -> float:
    return next((at for at in times if at >= after), math.inf)


def _last(times: list[float], by: float) -> float:
    index = bisect_right(times, by + 1e-9)
    return times[index - 1] if index else -math.inf
