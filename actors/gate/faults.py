"""The gate's faults as one table: how each is found, what the gate does, and how it clears."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from ...robots.envelope import Breach
from .watchdog import SignalWatchdog


class FaultAction(Enum):
    """What the gate does about a fault. The value says how it clears, once the cause is gone."""

    STOP = "the operator resets, then arms"
    DISARM = "the operator arms"
    HOLD = "by itself"


@dataclass(slots=True)
class GateHealth:
    """All that faults are found in."""

    signal: SignalWatchdog
    link: str | None = "waiting for the robot"  # why there is no link to the robot
    breach: Breach | None = None

    def breached(self, *, latch: bool) -> str | None:
        return self.breach.reason if self.breach and self.breach.latch == latch else None


@dataclass(frozen=True, slots=True)
class FaultRule:
    name: str
    action: FaultAction
    find: Callable[[GateHealth, float], str | None]  # the reason, while the fault lasts


STOP, DISARM, HOLD = FaultAction
# The first that is found wins: the most severe, and then the nearest to the cause.
FAULTS = (
    FaultRule("the robot reports a danger", STOP, lambda h, _: h.breached(latch=True)),
    FaultRule("no link to the robot", DISARM, lambda h, _: h.link),
    FaultRule("the robot is outside its envelope", DISARM, lambda h, _: h.breached(latch=False)),
    FaultRule("a part of the session asks for a hold", HOLD, lambda h, _: h.signal.held()),
    FaultRule("the signal is faulty", HOLD, lambda h, _: h.signal.unclean()),
    FaultRule("no samples come", HOLD, lambda h, now: h.signal.silent(now)),
    FaultRule("the decoder is late", HOLD, lambda h, now: h.signal.overdue(now)),
    FaultRule("the last window was rejected", HOLD, lambda h, _: h.signal.rejected()),
    FaultRule("the window is not yet whole", HOLD, lambda h, now: h.signal.refilling(now)),
)
SIGNAL_FAULTS = tuple(rule for rule in FAULTS if rule.action is HOLD)


def first_fault(
    health: GateHealth, now: float, rules: tuple[FaultRule, ...] = FAULTS
) -> tuple[FaultAction, str] | tuple[None, None]:
    for rule in rules:
        if reason := rule.find(health, now):
            return rule.action, reason
    return None, None
