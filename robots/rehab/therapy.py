"""The therapy's task: cues for the patient, and markers for training."""

import asyncio
import contextlib
import math

from ...protocols.messages import Cue, GateState, GateStatus, Notice, Telemetry
from ..context import SessionContext
from .periods import MOVE, REST
from .settings import RehabSettings

REST_BEGINS, MID_REST, FIRST_PUSH, LATER_PUSH = "S  1", "S  2", "S  5", "S  4"


class Therapy:
    """Alternates rest and movement while the gate is armed. Each arming begins with a rest."""

    def __init__(self, settings: RehabSettings) -> None:
        self._settings = settings
        cycle_s = settings.rest_seconds + settings.move_seconds
        self._cycles_left = max(1, round(settings.minutes * 60 / cycle_s))
        self._armed, self._not_armed = asyncio.Event(), asyncio.Event()

    async def conduct(self, context: SessionContext) -> None:
        markers = _Markers(context, self._settings)
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(markers.cancel)
            cleanup.callback(context.bus.subscribe(Cue, markers.hear_cue))
            cleanup.callback(context.bus.subscribe(Telemetry, markers.hear_force))
            cleanup.callback(context.bus.subscribe(GateStatus, self._hear_gate))
            if not context.cued_by_file:
                await self._give_cues(context)
            await asyncio.Future()  # the markers go on until the session ends

    async def _give_cues(self, context: SessionContext) -> None:
        rest_s, move_s = self._settings.rest_seconds, self._settings.move_seconds
        while self._cycles_left:
            await self._armed.wait()
            context.cue(REST, rest_s)
            if not await self._stays_armed(rest_s):
                continue
            context.cue(MOVE, move_s)
            self._cycles_left -= 1
            if not await self._stays_armed(move_s) or not self._cycles_left:
                context.cue(REST, rest_s)
        context.bus.publish(Notice("info", "therapy", "the therapy is complete"))
        context.hold("therapy", "the therapy is complete")

    async def _stays_armed(self, seconds: float) -> bool:
        try:
            await asyncio.wait_for(self._not_armed.wait(), seconds)
        except TimeoutError:
            return True
        return False

    def _hear_gate(self, status: GateStatus) -> None:
        armed = status.state is GateState.ARMED
        (self._armed if armed else self._not_armed).set()
        (self._not_armed if armed else self._armed).clear()


class _Markers:
    """Follows the cues, whoever gives them."""

    def __init__(self, context: SessionContext, settings: RehabSettings) -> None:
        self._context = context
        self._settings = settings
        self._mid_rest: asyncio.TimerHandle | None = None
        self._move_until = self._dead_until = -math.inf
        self._next_push = FIRST_PUSH
        self._pushing = False
        self._warned = False

    def hear_cue(self, cue: Cue) -> None:
        if cue.label not in (REST, MOVE):
            self._warn_of(cue)
            if not cue.duration_s:
                return
        self.cancel()
        self._move_until = -math.inf
        if cue.label == MOVE:
            seconds = cue.duration_s or self._settings.move_seconds
            self._move_until = self._context.clock.now() + seconds
            self._next_push, self._dead_until = FIRST_PUSH, -math.inf
        elif cue.label == REST:
            self._context.mark(REST_BEGINS)
            half_s = (cue.duration_s or self._settings.rest_seconds) / 2
            loop = asyncio.get_running_loop()
            self._mid_rest = loop.call_later(half_s, self._context.mark, MID_REST)

    def hear_force(self, telemetry: Telemetry) -> None:
        now, force = self._context.clock.now(), float(telemetry.values["force"])
        was_pushing, self._pushing = self._pushing, force >= self._settings.marker_force
        begins = self._pushing and not was_pushing and force <= self._settings.max_force
        if begins and self._dead_until <= now < self._move_until:
            self._context.mark(self._next_push)
            self._next_push, self._dead_until = LATER_PUSH, now + self._settings.dead_seconds

    def cancel(self) -> None:
        if self._mid_rest:
            self._mid_rest.cancel()

    def _warn_of(self, cue: Cue) -> None:
        if cue.duration_s and not self._warned:
            self._warned = True
            text = (
                f"the cue {cue.label!r} starts no move period; "
                f'if it should, rename it to "{MOVE}" under [labels]'
            )
            self._context.bus.publish(Notice("warning", "therapy", text))
