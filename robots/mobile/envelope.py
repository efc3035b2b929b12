"""A mobile base's limits: its speed, a rectangular arena, and what its ranges show."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...protocols.messages import Halt, Permit, Scene, Telemetry
from ..course import CourseView
from ..envelope import Breach, Lasts
from ..line.envelope import LineEnvelope
from ..line.kinematics import Velocity
from ..ramps import slowed
from .assistance import LOOK_AHEAD_M, steered
from .drawing import draw
from .kinematics import MOBILE_BODY
from .ranges import RangeFinder, Scan
from .settings import MobileSettings

FENCE_MARGIN_M = 0.1
SIDE_MARGIN_M = 0.04  # kept between the base and an obstacle, all round
STOP_GAP_M = 0.06  # and this much more along its way
CRAWL_M_S = 0.05  # where it cannot see
_REACTION_S = 0.25  # for a scan to come, and an order to go
_LEAST_M_S, _LEAST_START_M_S = 0.02, 0.05  # apart, so that noise does not start and stop it
_HEADING_SLACK = math.radians(30)

COMMANDS: Mapping[str, Lasts] = {
    **{name: "timed" if name.endswith("-45") else "held" for name in MOBILE_BODY.motions},
    "reset": "once",
}
KEYS = {
    "up": "forward",
    "down": "backward",
    "left": "left",
    "right": "right",
    "u": "forward-left",
    "i": "forward-right",
    "j": "left-45",
    "k": "right-45",
    "c": "reset",
}
STEERING = {
    **{turn: f"forward-{turn}" for turn in ("left", "right")},
    **{turn: turn for turn in ("left-45", "right-45", "forward-left", "forward-right")},
}


class MobileEnvelope(LineEnvelope):
    """Ranges, and the `drive` order, count only once the robot has sent a list in `accepts`."""

    name = "the rover"
    body = MOBILE_BODY
    built_in = COMMANDS
    keys = KEYS
    steering = STEERING
    operator_only = frozenset({"reset"})  # it moves the arena, which no intent may do

    def __init__(self, settings: MobileSettings) -> None:
        self._settings = settings
        x, y = settings.arena_width / 2, settings.arena_depth / 2
        super().__init__(
            settings,
            limits={
                "x": (FENCE_MARGIN_M - x, x - FENCE_MARGIN_M),
                "y": (FENCE_MARGIN_M - y, y - FENCE_MARGIN_M),
            },
            plausible={"x": (-10 * x, 10 * x), "y": (-10 * y, 10 * y), "heading": (-7, 7)},
            slack={"x": settings.max_jump, "y": settings.max_jump, "heading": _HEADING_SLACK},
            ramp_s=settings.ramp_seconds,
        )
        speed = settings.max_speed
        stopping_m = 3 * speed + speed**2 / (2 * settings.braking)  # on the longest lease
        horizon_m = settings.radius + max(2 * LOOK_AHEAD_M, stopping_m) + 0.4
        self._finder = RangeFinder(settings.ranges_timeout, settings.radius, horizon_m)
        self._course = CourseView()
        self._announced = self._drives = False

    # What happened

    def linked(self, now: float, up: bool) -> None:
        super().linked(now, up)
        self._finder.linked()
        self._drives = False

    def program_resumed(self, now: float) -> None:
        super().program_resumed(now)
        self._finder.program_resumed(now)

    def observe(self, now: float, telemetry: Telemetry) -> None:
        if self._course.observe(telemetry):
            return
        super().observe(now, telemetry)
        values = telemetry.values
        if isinstance(accepts := values.get("accepts"), list | tuple):
            self._announced, self._drives = True, "drive" in accepts
        if self._announced and "ranges" in values:
            self._finder.observe(now, values["ranges"])
        self._course.count(values.get("contacts"))
        self._visit(now)

    def sent(self, now: float, order: Permit | Halt) -> None:
        super().sent(now, order)
        self._finder.sent(now, order)
        if isinstance(order, Permit) and order.command == "reset":
            self._course.restart()
        self._visit(now)

    # What the gate asks

    def breach(self, now: float) -> Breach | None:
        if breach := super().breach(now):
            return breach
        fault = self._finder.fault(now)
        return Breach(f"{self.name} {fault}") if fault else None

    def adjust_permit(self, now: float, permit: Permit) -> Permit:
        if permit.command not in self.body.motions:
            return permit
        scan, wanted = self._finder.scan(now), self.body.permitted(permit)
        linear, angular = self._assisted(now, permit.command, wanted, scan)
        if linear:
            share = self._approach_share(now, (linear, angular))
            safe = self._safe_speed(now, scan, (linear, angular), permit.until - now)
            if safe or (angular and not wanted[1]):  # blocked, it may still steer clear
                share = min(share, safe / abs(linear))
            linear, angular = linear * share, angular * share if wanted[1] else angular
        permit = slowed(permit, linear / wanted[0] if wanted[0] else angular / wanted[1])
        if self._assists and self._drives:
            return replace(permit, drive=(round(linear, 4), round(angular, 4)))
        return permit

    def refuse_permit(self, now: float, permit: Permit) -> str | None:
        if permit.command == "reset":
            return f"{self.name} is still moving" if self._reckoned.moving(now) else None
        velocity, lease_s = self.body.permitted(permit), permit.until - now
        tops = (self._top_speed("forward"), self._top_speed("left"))
        if any(abs(part) > top + 1e-3 for part, top in zip(permit.drive or (), tops, strict=False)):
            return "it would pass the speed limit"
        if not velocity[0]:  # it is round, so it can always turn
            return None
        # An arc can bulge out between its ends, so look along it.
        if any(self._limit_ahead(now, velocity, lease_s * part) for part in (1, 0.5)):
            return f"{self.name} is at the edge of its arena"
        if (
            abs(velocity[0])
            > self._safe_speed(now, self._finder.scan(now), velocity, lease_s) + 1e-3
        ):
            return "an obstacle is in the way"
        return None

    def seconds(self, now: float, command: str, speed: float) -> float:
        return math.radians(45) / speed

    def scene(self, now: float) -> Scene:
        facts = self._facts(now)
        if self._assists:
            facts["assistance"] = "on"
        scene = draw(self._reported.pose(now), self._finder.ranges, self._settings, facts)
        return self._course.drawn_on(scene)

    @property
    def _assists(self) -> bool:
        chosen = self._settings.assist
        return self._drives and bool(self._finder.ranges) if chosen is None else chosen

    def _assisted(self, now: float, command: str, wanted: Velocity, scan: Scan | None) -> Velocity:
        if not self._assists:
            return wanted
        linear, angular = wanted
        if command in ("left", "right"):
            return 0.0, angular * self._ramp.share(now, command)
        top_turn = math.radians(self._settings.max_turn)
        if not angular and self._drives and scan and scan.points.size:
            turn = top_turn * abs(linear) / self._settings.max_speed  # the operator's share of it
            return steered(scan, linear, self._settings.radius, turn)
        share = min(1.0, top_turn / abs(angular)) if linear and angular else 1.0
        return linear * share, angular * share

    def _safe_speed(
        self, now: float, scan: Scan | None, velocity: Velocity, lease_s: float
    ) -> float:
        """The most m/s from which it stops short, also if this lease is its last. 0: blocked."""
        if not scan or not (scan.points.size or scan.unseen.size or scan.rays < 4):
            return math.inf
        linear, angular = velocity
        delay_s, braking = lease_s + _REACTION_S, self._settings.braking
        # An arc is judged by its start and its chord, which it lies between.
        angles = np.array([0.0, angular * delay_s / 2]) + (0.0 if linear > 0 else math.pi)
        free_m = float(scan.free(angles, self._settings.radius + SIDE_MARGIN_M).min())
        room_m = max(0.0, free_m - STOP_GAP_M)
        speed = math.sqrt((braking * delay_s) ** 2 + 2 * braking * room_m) - braking * delay_s
        going = self._reckoned.moving(now) and self._reckoned.velocity[0] * linear > 0
        if speed < (_LEAST_M_S if going else _LEAST_START_M_S):
            return 0.0
        return min(speed, CRAWL_M_S) if scan.blind(angles[:1])[0] else speed

    def _visit(self, now: float) -> None:
        pose = self._reported.pose(now)
        self._course.visit((pose["x"], pose["y"]))

    def _top_speed(self, command: str) -> float:
        goes_ahead = self.body.motions[command][0]
        return self._settings.max_speed if goes_ahead else math.radians(self._settings.max_turn)
