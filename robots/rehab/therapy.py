"""The therapy's task: cues for the patient, and markers for training."""

import asyncio
import contextlib
import math
import random
from collections.abc import Callable, Iterator

from ...protocols.messages import Cue, GateState, GateStatus, Notice, Telemetry
from ..context import SessionContext
from .settings import COMPLETE, DONE, REST, RehabSettings

REST_BEGINS, MID_REST, FIRST_PUSH, LATER_PUSH = "S  1", "S  2", "S  5", "S  4"
LONGEST_REST = 1.5  # times rest_seconds


class Therapy:
    """Alternates rest and movement while the gate is armed. Each arming begins with a rest."""

    def __init__(self, settings: RehabSettings) -> None:
        self._settings = settings
        cycle_s = settings.rest_seconds + settings.move_seconds
        whole_cycles_s = cycle_s * max(1, round(settings.minutes * 60 / cycle_s))
        self._left_s = 60 * settings.minutes if settings.cued else whole_cycles_s
        self._schedule = schedule(settings)
        self._status: GateStatus | None = None
        self._changed = asyncio.Event()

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

    @property
    def _armed(self) -> bool:
        return self._status is not None and self._status.state is GateState.ARMED

    @property
    def _moving(self) -> bool:
        return self._status is not None and self._status.moving is not None

    async def _give_cues(self, context: SessionContext) -> None:
        settings, clock = self._settings, context.clock
        while self._left_s > 1e-6:
            await self._until(lambda: self._armed)
            rest_s, cue = next(self._schedule)
            context.cue(REST, rest_s)
            if await self._until(lambda: not self._armed, rest_s):
                continue
            context.cue(cue, settings.move_seconds)
            began = clock.now()
            listen_s = settings.attempt_seconds if settings.cued else settings.move_seconds
            if not await self._until(lambda: not self._armed, listen_s) and settings.cued:
                await self._until(lambda: not self._moving, settings.move_seconds - listen_s)
            self._left_s -= rest_s + (clock.now() - began if settings.cued else listen_s)
            if not self._armed:
                context.cue(REST, settings.rest_seconds)
        context.cue(DONE, 0)
        context.bus.publish(Notice("info", "therapy", COMPLETE))

    async def _until(self, holds: Callable[[], bool], within_s: float | None = None) -> bool:
        """Whether the gate came to be so in time."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                while not holds():
                    self._changed.clear()
                    await self._changed.wait()
        return holds()

    def _hear_gate(self, status: GateStatus) -> None:
        self._status = status
        self._changed.set()


def schedule(settings: RehabSettings) -> Iterator[tuple[float, str]]:
    """Each rest's seconds, and the cue after it.

    Cued rests vary, so that no attempt can be foreseen. One in `catch_every` is two such rests
    with a catch trial's time between them.
    """
    chance, cues = random.Random(0), list[str]()
    while True:
        with_catch = chance.randrange(settings.catch_every)
        for number in range(settings.catch_every):
            cues = cues or chance.sample(settings.moves * 3, 3 * len(settings.moves))
            rest_s = settings.rest_seconds
            if settings.cued:
                rest_s = round(rest_s * chance.uniform(1, LONGEST_REST), 1)
                rest_s = max(rest_s, settings.rest_seconds)
                rest_s += rest_s + settings.attempt_seconds if number == with_catch else 0
            yield rest_s, cues.pop()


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
        if cue.label not in (REST, DONE, *self._settings.moves):
            self._warn_of(cue)
            if not cue.duration_s:
                return
        self.cancel()
        self._move_until = -math.inf
        if cue.label in self._settings.moves:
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
                f'if it should, rename it to "{self._settings.moves[0]}" under [labels]'
            )
            self._context.bus.publish(Notice("warning", "therapy", text))
