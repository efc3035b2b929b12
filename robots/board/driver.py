"""The needs board: `board:`, and `board:sim`, which calls no webhook and no command."""

import asyncio
from typing import Literal

from ...decoding.flashes import CANCEL, CANCEL_MARKER
from ...decoding.paradigm import DecoderSettings
from ...protocols.messages import Decision, Halt, Notice, Permit
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ..base import Report, Robot, RobotKind
from ..context import SessionContext
from .actions import perform
from .boards import BLANK, Pick
from .calls import CONFIRMED, Calls
from .display import Display
from .envelope import BoardEnvelope
from .flashes import Flasher
from .report import findings
from .settings import BoardSettings

DECIDING_S = 0.6  # from the end of an epoch to its decision, with room to spare
OUTCOME_S = 2.0  # how long the outcome of a choice stays up
STEP_S = 1.0  # and that of a step to another board, or of a letter
AGAIN_S = 1.5  # to read the second question
DROPPED = "dropped, as the gate halted"

Objection = Literal["blink", "cancel", "halt"]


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
        self._places = {item.lower(): place for place, item in enumerate(settings.layout.items)}
        self._navigator = settings.navigator()
        self._context = SessionContext(clock)  # until it joins a session
        self._calls = Calls(self.display, self._context)
        self._next: int | None = None  # the one place whose choice may wait its turn
        self._chosen = asyncio.Event()
        self._objection: asyncio.Future[Objection] | None = None  # while one may be made

    async def connect(self) -> None:
        pass

    async def listen(self, report: Report) -> None:
        async with asyncio.TaskGroup() as actions:
            while True:
                await self._chosen.wait()
                self._chosen.clear()
                place, self._next = self._next, None
                if place is None or not (cell := self._cell(place)):
                    continue
                try:
                    pick = await self._take(place, cell)
                    if (
                        pick
                        and pick.words[-1] == cell
                        and self.real
                        and cell in self._settings.actions
                    ):
                        actions.create_task(self._act(pick, self.display.shown.said))
                    await self._clock.sleep(STEP_S if pick and pick.kind == "step" else OUTCOME_S)
                finally:
                    self._show_board()

    async def close(self) -> None:
        pass

    def order(self, order: Permit | Halt) -> None:
        """A call for help that waits its turn gives way to no halt and no other choice."""
        urgent = self._next is not None and self._settings.is_urgent(self._cell(self._next))
        if isinstance(order, Halt):
            self._next = self._next if urgent else None
            self._object("halt")
        elif order.command == CANCEL:
            if not self.hears_blinks:  # a blink is heard as a decision, and one is not enough
                self._object("cancel")
        elif self.display.shown.target is None and not urgent:
            self._next = self._places[order.command]
            self._chosen.set()

    def join(self, context: SessionContext) -> None:
        self._context, self._calls = context, Calls(self.display, context)
        self.display.join(context)
        context.requests["acknowledge"] = lambda _: self._calls.acknowledge()
        context.requests[CANCEL] = lambda _: self._object("cancel")
        context.bus.subscribe(Decision, self._hear_decision)

    async def conduct(self, stage: SessionContext) -> None:
        await self._calls.watch_for_failure()

    def _cell(self, place: int) -> str:
        cells = self._navigator.cells
        return cells[place] if place < len(cells) else BLANK

    def _show_board(self) -> None:
        navigator = self._navigator
        heading = " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(
            map(self._settings.caption, navigator.trail)
        )
        spelt = navigator.text and "spell" in navigator.trail
        heading = f"{navigator.text}_" if spelt else heading
        self.display.show(cells=tuple(navigator.cells), heading=heading, choice=None, outcome=None)

    def _log(self, text: str) -> None:
        self._context.bus.publish(Notice("info", "board", text))

    # A choice

    async def _take(self, place: int, cell: str) -> Pick | None:
        """None unless it stands. A step can be taken back, and a call for help must not wait."""
        settings, pick = self._settings, self._navigator.meaning(cell)
        name = ", ".join(pick.words)
        said = name if pick.kind == "message" else ", ".join(map(settings.caption, pick.words))
        urgent = pick.kind != "step" and settings.is_urgent(cell)
        self._log(f"{'selected' if pick.kind == 'step' else 'chosen'}: {name}")
        self.display.show(is_step=pick.kind == "step")
        objection = None
        if pick.kind != "step" and not urgent and settings.cancel_seconds:
            self.display.show(choice=place, said=said, outcome="pending", question=None)
            objection = await self._await_objection(place)
            objection = objection or (None if self.display.shown.working else "halt")
        self.display.show(
            choice=place, said=said, outcome="cancelled" if objection else "confirmed"
        )
        if objection:  # a halt takes away the means to cancel, so it drops the choice
            self._log(f"{DROPPED if objection == 'halt' else 'cancelled'}: {name}")
            return None
        self._navigator.follow(cell)
        if pick.kind == "undo":
            self._calls.take_back()
        elif pick.kind != "step":
            self._log(f"{CONFIRMED}: {name}")
            if urgent or not (pick.kind == "answer" or cell in settings.actions):
                self._calls.add(name, said, urgent)
        return pick

    async def _await_objection(self, place: int) -> Objection | None:
        """The choice is there to be read, and then flashes. Blinks at two flashes running cancel.

        A natural blink falls on about one flash in ten, so one is not enough.
        """
        settings = self._settings
        answer_s = settings.layout.answer_s + DECIDING_S
        if not self.hears_blinks:
            return await self._listen_for(settings.cancel_seconds)
        objection = None
        for question, read_s in (
            ("cancel", settings.cancel_seconds - answer_s),
            ("again", AGAIN_S),
        ):
            self.display.show(question=question)
            if (objection := await self._listen_for(read_s)) not in (None, "blink"):
                break
            objection = await self._listen_for(answer_s, flashing=place)
            if objection != "blink":
                break
        return objection

    async def _listen_for(self, seconds: float, flashing: int | None = None) -> Objection | None:
        objection = self._objection = asyncio.get_running_loop().create_future()
        ends = self._clock.now() + seconds
        if flashing is not None:
            await self.display.flash(self._context, CANCEL_MARKER, (flashing,))
        await asyncio.wait([objection], timeout=max(0.0, ends - self._clock.now()))
        return objection.result() if objection.done() else None

    def _hear_decision(self, decision: Decision) -> None:
        if decision.intent == CANCEL:
            self._object("blink" if self.hears_blinks else "cancel")

    def _object(self, why: Objection) -> None:
        if self._objection and not self._objection.done():
            self._objection.set_result(why)

    async def _act(self, pick: Pick, said: str) -> None:
        name, cell = ", ".join(pick.words), pick.words[-1]
        action, timeout_s = self._settings.actions[cell], self._settings.action_timeout
        kind = "command" if action.command else "webhook"
        problem = await self._clock.offload(perform, action, cell, said, timeout_s)
        if problem is None:
            self._log(f"the {kind} for {name} was called")
            return
        text = f"the {kind} for {name} failed: {problem}"
        self._context.bus.publish(Notice("warning", "board", text))
        if not self._settings.is_urgent(cell):  # now a carer has to do it
            self._calls.add(name, said, urgent=False)
        if self.display.shown.said == said and self.display.shown.outcome:
            self.display.show(outcome="failed")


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
    report=findings,
)
