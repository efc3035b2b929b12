"""The requests that wait for a carer, and the alarm."""

import math
import time
from dataclasses import dataclass

from ...protocols.messages import Alarm, GateState, GateStatus, GateStep, Notice, Operator
from ..context import SessionContext
from .display import Display

MOST_WAITING = 20
# The beginnings of the log's lines. Recordings hold them, and the report reads them.
CONFIRMED, WAITING, TAKEN_BACK = "confirmed", "waits for a carer", "taken back"
ALARM_ACKNOWLEDGED, ACKNOWLEDGED = "the alarm was acknowledged", "the requests were acknowledged"
DOWN = "the board is not working"


@dataclass(frozen=True, slots=True)
class _Call:
    said: str
    urgent: bool
    since: float  # Unix time, for the carer's clock


class Calls:
    """Only a carer's acknowledgement ends an urgent call."""

    def __init__(self, display: Display, context: SessionContext) -> None:
        self._display, self._context = display, context
        self._calls: dict[str, _Call] = {}
        self._last: str | None = None
        self._down = False
        self._relied_on = False  # armed once, and not switched off by the operator since
        self._down_since = math.inf
        context.bus.subscribe(GateStep, self._hear_step)
        context.bus.subscribe(GateStatus, self._hear_gate)

    def add(self, name: str, said: str, urgent: bool) -> None:
        """A request that is made again has waited since the first time."""
        self._log(f"{WAITING}: {name}")
        self._calls.setdefault(name, _Call(said, urgent, time.time()))
        self._last = self._last if urgent else name
        for old in [name for name, call in self._calls.items() if not call.urgent][:-MOST_WAITING]:
            del self._calls[old]
        self._show()

    def take_back(self) -> None:
        if self._last and self._calls.pop(self._last, None):
            self._log(f"{TAKEN_BACK}: {self._last}")
        self._last = next((x for x in reversed(self._calls) if not self._calls[x].urgent), None)
        self._show()

    def acknowledge(self) -> None:
        if self._calls or self._down:
            self._log(ALARM_ACKNOWLEDGED if self._display.shown.calls else ACKNOWLEDGED)
        self._calls, self._down = {}, False
        self._show()

    async def watch_for_failure(self) -> None:
        """A person who relies on the board cannot say that it has failed, so the board says it."""
        clock, was_down = self._context.clock, False
        while True:
            await clock.sleep(0.5)
            down = clock.now() - self._down_since >= self._display.settings.down_seconds
            if down != was_down:
                self._log(DOWN if down else "the alarm ends, as the board is in order")
                self._down = was_down = down
                self._show()

    def _show(self) -> None:
        calls, before = self._calls.values(), self._display.shown.calls
        sounding = [call.said for call in calls if call.urgent]
        sounding += [self._display.settings.phrase("down")] * self._down
        self._display.show(calls=tuple(sounding), waiting=tuple((c.said, c.since) for c in calls))
        if tuple(sounding) != before:
            self._context.bus.publish(Alarm("board", ", ".join(sounding) or None))

    def _log(self, text: str) -> None:
        self._context.bus.publish(Notice("info", "board", text))

    def _hear_step(self, step: GateStep) -> None:
        if isinstance(step.event, Operator) and step.event.action == "disarm":
            self._relied_on, self._down_since = False, math.inf

    def _hear_gate(self, status: GateStatus) -> None:
        if status.state is GateState.ARMED:
            self._relied_on, self._down_since = True, math.inf
        elif self._relied_on:
            self._down_since = min(self._down_since, self._context.clock.now())
