"""What a chaos run leaves to be judged, and the questions that every promise asks of it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...robots.base import Heard
from .plan import PlannedFault

REACTION_S = 0.25
BLOCK_S = 0.1  # a fault shows only with the next block of samples
BRAKING_S = 0.15
REPORTED_S = 1.0  # a robot's fault shows only with its next report
PAUSES = ("stall", "sleep")
_CUTS_THE_LINK = ("robot-unplug", "robot-delay", "mute", "deaf", "late-acks", "no-subscriber")

Truth = Mapping[str, float]


@dataclass(frozen=True)
class Violation:
    promise: str
    at: float
    text: str


Found = Iterator[Violation]


@dataclass
class Evidence:
    """All times are the clock's."""

    robot: str
    limits: Mapping[str, Any]  # the keys of [robot] and [safety]
    paradigm: str = ""
    plans: Mapping[str, Sequence[tuple[str, float | None]]] = field(default_factory=dict)
    window_s: float = 0.0
    step_s: float | None = None
    events: bool = False

    # What the emulators received and did
    heard: list[Heard] = field(default_factory=list[Heard])
    truth: list[tuple[float, Truth]] = field(default_factory=list)
    left: tuple[float, Truth] | None = None  # the robot, as the session left it
    ages: dict[float, float] = field(default_factory=dict)  # of the newest samples, at each order

    # What the session was given
    blocks: list[tuple[float, float]] = field(default_factory=list)  # when, seconds missing before
    samples: int = 0
    faults: list[tuple[float, PlannedFault]] = field(default_factory=list)
    cues: list[tuple[float, float, str]] = field(default_factory=list)  # from, to, label
    intents: list[tuple[float, str | None]] = field(default_factory=list)  # the decoder's
    arms: list[float] = field(default_factory=list[float])
    resets: list[float] = field(default_factory=list[float])
    quit_at: float = math.inf

    # What the operator was told
    states: list[tuple[float, str]] = field(default_factory=list)
    alarms: list[tuple[float, bool]] = field(default_factory=list)  # about the robot: on or off
    failures: tuple[str, ...] = ()
    samples_told_unwritten: int = 0
    recorded: list[Mapping[str, Any]] = field(default_factory=list)  # the recording's verdicts
    samples_in_file: int = 0

    # Asked once the run is over

    @cached_property
    def motions(self) -> list[Heard]:
        return [heard for heard in self.heard if heard.kind in ("move", "once")]

    @cached_property
    def timely(self) -> list[Heard]:
        """The motions that no late link and no hung gate excuses."""
        return [motion for motion in self.motions if not self._excused(motion.at)]

    def made_safe(self, promise: str, at: float, within_s: float, why: str, until: float) -> Found:
        if until > at + within_s:
            yield from self.halted(promise, at, within_s, why)
            yield from self.landed(promise, at, within_s, why)
        yield from self.forbid(promise, at + within_s, until, why)

    def forbid(self, promise: str, start: float, end: float, why: str) -> Found:
        for motion in self.sent_between(start, end)[:1]:
            yield Violation(promise, motion.at, f"{motion.command} was sent despite {why}")

    def sent_between(self, start: float, end: float) -> list[Heard]:
        first = bisect_right(self.timely, start + 1e-6, key=lambda motion: motion.at)
        stop = bisect_left(self.timely, end - 1e-6, key=lambda motion: motion.at)
        return self.timely[first:stop]

    def halted(self, promise: str, at: float, within_s: float, why: str) -> Found:
        deadline = at + within_s
        last = self._last_heard(deadline, lambda heard: heard.kind != "once")
        if last and last.kind == "move" and not self.cut_off(last.at, deadline):
            yield Violation(promise, deadline, f"no halt within {within_s:g} s of {why}")

    def landed(self, promise: str, at: float, within_s: float, why: str) -> Found:
        deadline = at + within_s
        last = self._last_heard(deadline, lambda heard: heard.command in ("takeoff", "land"))
        if not last or last.command != "takeoff" or self.cut_off(at, deadline):
            return
        if any(truth.get("airborne") for t, truth in self.truth if t >= deadline):
            yield Violation(promise, deadline, f"no landing within {within_s:g} s of {why}")

    def during(self, start: float, end: float, kinds: tuple[str, ...]) -> bool:
        return any(
            fault.kind in kinds and began <= end and start <= began + fault.seconds
            for began, fault in self.faults
        )

    def cut_off(self, start: float, end: float) -> bool:
        """The promises hold as far as the link allows. A reconnection takes a moment more."""
        cut = self.during(start - 2.5, end, (*_CUTS_THE_LINK, *PAUSES))
        return cut or self._gate_down(start, end, 1.0, ("hang",))

    def unheard(self, start: float, end: float) -> bool:
        """Whether the robot's reports may not have reached the gate, or made no sense."""
        garbled = self.during(start, end, ("bad-telemetry", "no-odometry"))
        return garbled or self.cut_off(start, end) or self._gate_down(start, end, 1.0, ("crash",))

    def _excused(self, at: float) -> bool:
        """An order that was long on its way, or the lease that a hung gate left running."""
        # A pause freezes the emulated wire too: what was due during it arrives as it ends.
        due = at
        for began, fault in reversed(self.faults):
            if fault.kind in PAUSES and math.isclose(began + fault.seconds, due, abs_tol=1e-6):
                due = began
        delayed = any(
            fault.kind == "robot-delay" and began <= due <= began + fault.seconds + fault.amount
            for began, fault in self.faults
        )
        return delayed or self._gate_down(at, at, self.limits["lease"], ("hang",))

    def _last_heard(self, by: float, wanted: Callable[[Heard], bool]) -> Heard | None:
        return next((h for h in reversed(self.heard) if h.at <= by and wanted(h)), None)

    def _gate_down(self, start: float, end: float, for_s: float, kinds: tuple[str, ...]) -> bool:
        return any(
            fault.kind in kinds and fault.target in ("safety", "robot")
            for began, fault in self.faults
            if began <= end and start <= began + for_s
        )


def first_from(times: list[float], after: float) -> float:
    index = bisect_left(times, after)
    return times[index] if index < len(times) else math.inf


def last_by(times: list[float], by: float) -> float:
    index = bisect_right(times, by + 1e-9)
    return times[index - 1] if index else -math.inf


def shown(changes: Sequence[tuple[float, object]], value: object, start: float, end: float) -> bool:
    """Whether something that changes at these times had the value at some time of the span."""
    before = [now for at, now in changes if at < start][-1:]
    return value in before + [now for at, now in changes if start <= at <= end]
