"""Shared control: the person says where, and the base steers round what is in the way.

After Tonin and Millán (iScience 2022) and Leeb et al. (Proc. IEEE 2015). It is a function of
one scan, and only proposes: the envelope judges what comes of it.
"""

import math

import numpy as np

from ..line.kinematics import Velocity
from .ranges import Scan

LOOK_AHEAD_M = 0.9
_MARGINS_M = (0.2, 0.12, 0.06)  # the room to keep at each side, widest first
_STEP = math.radians(5)
_STEPS = 10  # to each side
_OFFSETS = np.arange(-_STEPS, _STEPS + 1) * _STEP
_LEAST_OPENING_M = 0.5
_FORK_RATIO = 1.3  # two ways are a fork unless one needs this much less of a turn
_CAUGHT_M, _PAST_M = 0.15, 0.25  # free ahead when it is caught, and free after the turn
_WIDE_OFFSETS = np.arange(-24, 25) * _STEP  # past a right angle, to tell a fork there too
_TURN_GAIN = 1.5  # rad/s for each radian to turn
_SLOWEST_SHARE = 0.35


def steered(scan: Scan, linear: float, radius_m: float, max_turn: float) -> Velocity:
    """What to drive in place of `linear` m/s straight on: never faster, nor the other way."""
    angles = _OFFSETS + (0.0 if linear > 0 else math.pi)
    blind = scan.blind(angles)
    if blind[_STEPS]:
        return linear, 0.0
    offset = 0.0
    for margin_m in _MARGINS_M:
        # Inside a margin already, it is enough to come no nearer.
        width_m = max(min(radius_m + margin_m, scan.nearest_m - 0.01), radius_m + _MARGINS_M[-1])
        free = np.where(blind, 0.0, scan.free(angles, width_m))
        if (found := _way_round(free.tolist())) is not None:
            offset = found
            break
    else:
        offset = _way_past(scan, float(angles[_STEPS]), radius_m + _MARGINS_M[-1])
    share = max(_SLOWEST_SHARE, 1 - (offset / (_STEPS * _STEP)) ** 2)
    return linear * share, max(-max_turn, min(max_turn, _TURN_GAIN * offset))


def _way_round(free: list[float]) -> float | None:
    """The least turn that opens the way. None at a fork or a dead end: the person must choose."""
    ahead = free[_STEPS]
    if ahead >= LOOK_AHEAD_M:
        return 0.0
    # Along a wall that is met head on, the way is only a little longer. That is no opening.
    return _least_turn(free, max(_LEAST_OPENING_M, 2 * ahead))


def _way_past(scan: Scan, ahead: float, width_m: float) -> float:
    """Caught at one side, as on a door post, it turns by up to a right angle to come free."""
    if scan.free(np.array([ahead]), width_m)[0] > _CAUGHT_M:
        return 0.0
    angles = ahead + _WIDE_OFFSETS
    turn = _least_turn(scan.free(angles, width_m).tolist(), _PAST_M) or 0.0
    return 0.0 if abs(turn) > math.pi / 2 or scan.blind(np.array([ahead + turn]))[0] else turn


def _least_turn(free: list[float], opening_m: float) -> float | None:
    """`free` runs from right to left. None where both sides open alike, or neither does."""
    middle = len(free) // 2
    left, right = (
        next((steps for steps, metres in enumerate(side) if metres >= opening_m), math.inf)
        for side in (free[middle:], free[middle::-1])
    )
    if max(left, right) <= _FORK_RATIO * min(left, right):
        return None
    return _STEP * (left if left < right else -right)
