"""A synthetic person who watches a rover and steers it along its course. A rule, not a person."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence

from ..protocols.messages import GateStatus, Notice, Point, Scene
from ..robots.context import SessionContext

COMMANDS = ("left", "right", "forward")
GLANCE_S = 0.1
AT_GOAL_S = 6.0
NEAR_CORNER_M = 0.35
AIMED, BLOCKED_AIMED, ASTRAY = map(math.radians, (14, 5, 35))
_SPAN_S = 0.5  # over which it judges a speed


class SyntheticDriver:
    """Looks away early by as long as the last stops took, as a person learns to."""

    def __init__(
        self,
        context: SessionContext,
        labels: Mapping[str, str],
        intend: Callable[[str | None], None],
    ) -> None:
        """`labels` gives the label for each of COMMANDS."""
        self._clock, self._labels, self._intend = context.clock, labels, intend
        self._bus = context.bus
        self.scene = Scene()
        self.gate: GateStatus | None = None
        self._stop_s = 1.0

    async def drive(self) -> None:
        """To the goal, back to the start, and so on."""
        way: Sequence[Point] = ((0.0, 0.0), *self.scene.route)
        while True:
            for corner in way[1:]:
                await self._reach(complex(*corner))
            place = "back at the start" if way[-1] == (0, 0) else "at its goal"
            self._bus.publish(Notice("info", "course", f"the rover is {place}"))
            await self._clock.sleep(AT_GOAL_S)
            way = way[::-1]

    async def _reach(self, corner: complex) -> None:
        aimed = AIMED
        while abs(offset := self._offset(corner)) > NEAR_CORNER_M:
            if abs(angle := cmath.phase(offset)) > aimed:
                side = math.copysign(1, angle)
                await self._hold(
                    "left" if side > 0 else "right",
                    lambda side=side: _left_to_turn(side * cmath.phase(self._offset(corner))),
                )
                aimed = AIMED
            elif not await self._hold("forward", lambda: _left_to_go(self._offset(corner))):
                aimed = BLOCKED_AIMED

    async def _hold(self, command: str, left: Callable[[], float]) -> bool:
        """Intend it until what is `left` will be covered while stopping. False if refused."""
        clock, seen, allowed = self._clock, [left()], True
        self._intend(self._labels[command])
        while allowed:
            await clock.sleep(GLANCE_S)
            seen = [*seen[-round(_SPAN_S / GLANCE_S) :], left()]
            if self.gate and self.gate.wanted == command:
                allowed = self.gate.moving == command
                if seen[-1] <= (seen[0] - seen[-1]) / _SPAN_S * self._stop_s:
                    break
        self._intend(None)
        since = clock.now()
        while self.gate and self.gate.wanted == command:
            await clock.sleep(GLANCE_S)
        self._stop_s = (self._stop_s + min(clock.now() - since, 3.0)) / 2
        await clock.sleep(_SPAN_S)
        return allowed

    def _offset(self, corner: complex) -> complex:
        """Metres ahead, and to the left."""
        here, heading = complex(*self.scene.position or (0, 0)), self.scene.heading or 0.0
        return (corner - here) * cmath.rect(1, -math.radians(heading))


def _left_to_turn(angle: float) -> float:
    return angle if angle > -math.pi / 2 else angle + math.tau


def _left_to_go(offset: complex) -> float:
    astray = abs(cmath.phase(offset)) > ASTRAY and abs(offset.imag) > NEAR_CORNER_M
    return 0.0 if astray else offset.real
