"""Where the drone is thought to be, from the orders that it was given."""

import cmath
import math
from dataclasses import dataclass, replace

# Each level motion's direction, as a turn from the nose.
LEVEL = {"forward": 1, "backward": -1, "left": 1j, "right": -1j}
CLIMBS = {"up": 1, "down": -1}
TURNS = {"turn-left": 1, "turn-right": -1}

_LEAST_ERROR_M = 0.1
_SCALE_ERROR = 0.2  # the true speed is not known, which tells on the distance from the start
_WANDER = 0.08  # metres for each square root of a metre flown: small errors partly cancel


@dataclass(frozen=True, slots=True)
class PositionEstimate:
    place: complex = 0j  # metres from the start; the nose first points along +y
    heading: float = 90.0  # degrees anticlockwise from +x
    height: float = 0.0
    flown_m: float = 0.0
    heading_known: bool = True
    blind_m: float = 0.0  # flown with the heading unknown
    unseen_m: float = 0.0  # that it may have flown on after a halt

    @property
    def distance_m(self) -> float:
        return abs(self.place)

    @property
    def error_m(self) -> float:
        wander = _WANDER * math.sqrt(self.flown_m)
        unknown = 2 * self.blind_m + self.unseen_m
        return _LEAST_ERROR_M + _SCALE_ERROR * self.distance_m + wander + unknown

    @property
    def furthest_m(self) -> float:
        return self.distance_m + self.error_m

    @property
    def nose(self) -> complex:
        return cmath.rect(1, math.radians(self.heading))

    def after(self, command: str, amount: float) -> "PositionEstimate":
        """After a motion of `amount` metres or degrees."""
        if command in TURNS:
            return replace(self, heading=(self.heading + TURNS[command] * amount) % 360)
        if command in CLIMBS:
            return replace(self, height=self.height + CLIMBS[command] * amount)
        return replace(
            self,
            place=self.place + self.nose * LEVEL[command] * amount,
            flown_m=self.flown_m + amount,
            blind_m=self.blind_m + (0 if self.heading_known else amount),
        )
