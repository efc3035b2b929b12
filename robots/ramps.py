"""Gentle starts and stops, so that a command which ends late overshoots little."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..protocols.messages import Halt, Permit

START_SHARE = 0.3
_LOOK_AHEAD_S = 1.0
_SHARES = (1.0, 0.8, 0.6, 0.4)
_SLOWEST_SHARE = 0.25


class Ramp:
    """A share of the speed that grows from START_SHARE to 1 while one command goes on."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._command, self._since, self._until = "", -math.inf, -math.inf

    def sent(self, now: float, order: Permit | Halt) -> None:
        if isinstance(order, Halt):
            self._until = -math.inf
        else:
            self._since = self._began(now, order.command)
            self._command, self._until = order.command, order.until

    def share(self, now: float, command: str) -> float:
        grown = (now - self._began(now, command)) / self._seconds if self._seconds else 1.0
        return START_SHARE + (1 - START_SHARE) * min(grown, 1.0)

    def _began(self, now: float, command: str) -> float:
        return self._since if command == self._command and now < self._until else now


def approach_share(crosses: Callable[[float], object]) -> float:
    """The share of the speed at which a limit stays a second away, or a crawl where none does.

    `crosses(seconds)` is true if that long at full speed would pass the limit.
    """
    fitting = (share for share in _SHARES if not crosses(share * _LOOK_AHEAD_S))
    return next(fitting, _SLOWEST_SHARE)


def slowed(permit: Permit, share: float) -> Permit:
    return permit if share >= 1 else replace(permit, speed=round(permit.speed * share, 4))
