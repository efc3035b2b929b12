"""The needs board: `board:`, and `board:sim`, which calls no webhook and no command."""

import asyncio
import math
from collections.abc import Iterable, Mapping
from typing import Any

from ...decoding.flashes import CANCEL, CANCEL_MARKER
from ...decoding.paradigm import DecoderSettings
from ...protocols.messages import (
    Alarm,
    Decision,
    GateState,
    GateStatus,
    GateStep,
    Halt,
    Notice,
    Operator,
    Permit,
)
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ..base import Report, Robot, RobotKind
from ..context import SessionContext
from .actions import perform
from .display import Display
from .envelope import BoardEnvelope
from .flashes import Flasher
from .settings import BoardSettings

DECIDING_S = 0.6  # from the end of an epoch to its decision, with room to spare
OUTCOME_S = 2.0  # how long the outcome of a choice stays up


class Board(Robot):
    """A permit shows a choice. Unless that is cancelled in time, it is then carried out."""

    def __init__(self, uri: Uri, settings: BoardSettings, clock: Clock) -> None:
        if uri.rest and not uri.is_sim:
            raise InputError(f"{uri} is not understood: the board has no address. Write board:")
        self.display = Display(settings)
        self.real = bool(settings.actions) and not uri.is_sim
        self.hears_blinks = False  # set where the decoder can be asked for a cancelling blink
        self._settings = settings
        self._clock = clock
        self._items = {item.lower(): item for item in settings.layout.items}
        self._context = SessionContext(clock)  # until it joins a session
        self._waiting: str | None = None  # the one choice that may wait its turn
        self._chosen = asyncio.Event()
        self._objection: asyncio.Future[str] | None = None  # while a choice may be cancelled
        self._relied_on = False  # armed once, and not switched off by the operator since
        self._down_since = math.inf

    async def connect(self) -> None:
        pass

    async def listen(self, report: Report) -> None:
        context = self._context
        async with asyncio.TaskGroup() as actions:
            while True:
                await self._chosen.wait()
                self._chosen.clear()
                item, self._waiting = self._waiting, None
                if item is None:
                    continue
                try:
                    if await self._confirm(context, item):
                        actions.create_task(self._carry_out(context, item))
                    await self._clock.sleep(OUTCOME_S)
                finally:
                    if self.display.shown.outcome == "pending" and self._settings.is_urgent(item):
                        self._sound(
                            context, (*self.display.shown.calls, self._settings.caption(item))
                        )
                    self.display.show(choice=None, outcome=None)

    async def close(self) -> None:
        pass

    def order(self, order: Permit | Halt) -> None:
        if isinstance(order, Halt):
            self._waiting = None
            self._object("halt")
        elif order.command == CANCEL:
            self._object(CANCEL)
        elif self.display.shown.target is None and self._waiting is None:
            self._waiting = self._items[order.command]
            self._chosen.set()

    def join(self, context: SessionContext) -> None:
        """Join the dashboard's snapshot and the control server's requests."""

        def acknowledge(_: Mapping[str, Any]) -> None:
            if self.display.shown.calls:
                context.bus.publish(Notice("info", "board", "the alarm was acknowledged"))
                self._sound(context, ())

        self._context = context
        self.display.join(context)
        context.requests["acknowledge"] = acknowledge
        context.requests[CANCEL] = lambda _: self._object(CANCEL)
        context.bus.subscribe(Decision, lambda d: d.intent == CANCEL and self._object(CANCEL))
        context.bus.subscribe(GateStep, self._hear_step)
        context.bus.subscribe(GateStatus, self._hear_gate)

    # A choice

    async def _confirm(self, context: SessionContext, item: str) -> bool:
        context.bus.publish(Notice("info", "board", f"chosen: {item}"))
        settings = self._settings
        objection = await self._await_objection(context, item) if settings.cancel_seconds else None
        # A halt takes away the means to cancel, so it drops a choice. Never a call for help: the
        # person in trouble may be the reason why the signal was lost.
        stands = objection is None or (objection != CANCEL and settings.is_urgent(item))
        how = "cancelled" if objection == CANCEL else "dropped, as the gate halted"
        context.bus.publish(Notice("info", "board", f"{'confirmed' if stands else how}: {item}"))
        self.display.show(choice=item, outcome="confirmed" if stands else "cancelled")
        return stands

    async def _await_objection(self, context: SessionContext, item: str) -> str | None:
        """The choice is there to be read, and then flashes once more. A blink at that cancels."""
        settings = self._settings
        objection = self._objection = asyncio.get_running_loop().create_future()
        self.display.show(choice=item, outcome="pending", cancellable=self.hears_blinks)
        left_s = settings.cancel_seconds
        if self.hears_blinks:
            answer_s = settings.layout.answer_s + DECIDING_S
            await asyncio.wait([objection], timeout=max(0.0, left_s - answer_s))
            if not objection.done():
                await self.display.flash(
                    context, CANCEL_MARKER, (settings.layout.items.index(item),)
                )
            left_s = max(0.0, answer_s - settings.flash_seconds)
        await asyncio.wait([objection], timeout=left_s)
        return objection.result() if objection.done() else None

    def _object(self, why: str) -> None:
        if self._objection and not self._objection.done():
            self._objection.set_result(why)

    async def _carry_out(self, context: SessionContext, item: str) -> None:
        settings, caption = self._settings, self._settings.caption(item)
        if settings.is_urgent(item):
            self._sound(context, (*self.display.shown.calls, caption))
        if not (self.real and (action := settings.actions.get(item))):
            return
        kind = "command" if action.command else "webhook"
        problem = await self._clock.offload(perform, action, item, caption, settings.action_timeout)
        if problem is None:
            context.bus.publish(Notice("info", "board", f"the {kind} for {item} was called"))
            return
        context.bus.publish(Notice("warning", "board", f"the {kind} for {item} failed: {problem}"))
        if self.display.shown.choice == item:
            self.display.show(outcome="failed")

    # The alarm

    def _sound(self, context: SessionContext, calls: Iterable[str]) -> None:
        self.display.show(calls=tuple(dict.fromkeys(calls)))
        context.bus.publish(Alarm("board", ", ".join(self.display.shown.calls) or None))

    def _hear_step(self, step: GateStep) -> None:
        if isinstance(step.event, Operator) and step.event.action == "disarm":
            self._relied_on, self._down_since = False, math.inf

    def _hear_gate(self, status: GateStatus) -> None:
        if status.state is GateState.ARMED:
            self._relied_on, self._down_since = True, math.inf
        elif self._relied_on:
            self._down_since = min(self._down_since, self._clock.now())

    async def conduct(self, stage: SessionContext) -> None:
        """A person who relies on the board cannot say that it has failed, so the board says it."""
        call, was_down = self._settings.phrase("down"), False
        while True:
            await self._clock.sleep(0.5)
            down = self._clock.now() - self._down_since >= self._settings.down_seconds
            calls = self.display.shown.calls
            if down and not was_down:
                self._sound(stage, (*calls, call))
            elif not down and call in calls:
                self._sound(stage, (other for other in calls if other != call))
            was_down = down


def _flasher(
    robot: Robot, decoder: DecoderSettings, context: SessionContext, seed: int | None
) -> Flasher:
    """Flashes the board, or the items of a selector that drives another robot."""
    if isinstance(robot, Board):
        display, robot.hears_blinks = robot.display, True
    else:
        display = Display(BoardSettings().for_decoder(decoder))
        display.join(context)
    return Flasher(display, decoder.idle, seed)


BOARD = RobotKind(
    BoardSettings,
    envelope=lambda _, settings: BoardEnvelope(settings.layout.items),
    driver=Board,
    presenter=_flasher,
)
