"""The limits that are written to the drone, and what it made of them."""

import math
from dataclasses import dataclass

from .flight_limits import MamboLimits
from .wire import Message

_ROUNDING = 1.02  # the drone may store a limit a little coarsely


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
    def __init__(self, limits: MamboLimits) -> None:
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
