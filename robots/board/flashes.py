"""The selector's flashes: while the gate is armed, or for as long as a cue lasts."""

import asyncio
import contextlib
import itertools
import math
import random
from collections.abc import Collection, Iterator

from ...protocols.messages import Cue, Decision
from ...runtime.actor import cancel
from ..context import SessionContext
from .display import Display
from .settings import PAUSE_MARGIN_S

FIND_TARGET_S = 1.5


class Flasher:
    """A background task. `idle` are the cues under which it flashes with no target."""

    def __init__(self, display: Display, idle: Collection[str], seed: int | None) -> None:
        self.display = display
        self._settings = display.settings
        self._flashes = display.settings.layout.flashes
        self._cued = {*display.settings.layout.items, *idle}
        self._random = random.Random(seed)
        self._cue: Cue | None = None
        self._choosing = False
        self._changed = asyncio.Event()

    async def __call__(self, context: SessionContext) -> None:
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(context.bus.subscribe(Cue, self._hear_cue))
            cleanup.callback(context.bus.subscribe(Decision, self._hear_decision))
            self.display.listeners.append(self._hear_display)
            cleanup.callback(self.display.listeners.remove, self._hear_display)
            self._hear_display()
            while True:
                await self._flash_until_a_change(context)

    def _hear_cue(self, cue: Cue) -> None:
        """Any other cue ends the one under way."""
        self._cue = cue if cue.label in self._cued and cue.duration_s > 0 else None
        self._changed.set()

    def _hear_decision(self, decision: Decision) -> None:
        if decision.intent is not None and self._cue is None:
            self._changed.set()

    def _hear_display(self) -> None:
        shown = self.display.shown
        choosing = shown.working and shown.choice is None
        if choosing != self._choosing:
            self._choosing = choosing
            if self._cue is None:
                self._changed.set()

    async def _flash_until_a_change(self, context: SessionContext) -> None:
        self._changed.clear()
        work = self._follow(context, self._cue) if self._cue else self._offer(context)
        tasks = asyncio.create_task(work), asyncio.create_task(self._changed.wait())
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            await cancel(*tasks)
            self.display.show(target=None)

    async def _offer(self, context: SessionContext) -> None:
        """One selection after another. The pause tells the decoder that a new one begins."""
        most = self._settings.layout.rounds * len(self._flashes)
        while self._choosing:
            await context.clock.sleep(self._settings.layout.pause_s + PAUSE_MARGIN_S)
            await self._flash(context, most)
        await asyncio.Future()

    async def _follow(self, context: SessionContext, cue: Cue) -> None:
        ends = context.clock.now() + cue.duration_s
        self.display.show(target=cue.label)
        lead_s = min(FIND_TARGET_S, cue.duration_s / 4)
        await context.clock.sleep(lead_s)
        # The blink at the last flash must still fall inside the cue.
        span_s = cue.duration_s - lead_s - self._settings.layout.answer_s
        await self._flash(context, max(math.floor(span_s / self._settings.pace) + 1, 0))
        await context.clock.sleep_until(ends)
        if self._cue is cue:
            self._cue = None

    async def _flash(self, context: SessionContext, count: int) -> None:
        settings = self._settings
        for number, marker in enumerate(itertools.islice(self._rounds(), count)):
            if number:
                await context.clock.sleep(settings.pace - settings.flash_seconds)
            await self.display.flash(context, marker, self._flashes[marker])

    def _rounds(self) -> Iterator[str]:
        """Shuffled rounds. No marker comes twice running, as nobody blinks well twice running."""
        markers = list(self._flashes)
        while True:
            last = markers[-1]
            self._random.shuffle(markers)
            if markers[0] == last:
                markers.reverse()
            yield from markers
