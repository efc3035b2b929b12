"""DecisionActor: takes the decoder's place where another program decides."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ..protocols.messages import Began, Cadence, Decision, GateEvent, Notice, Pulse, Threshold
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.backoff import Backoff
from ..runtime.errors import LinkError
from ..runtime.mailbox import Mailbox, Sender
from .support.outside import DecisionSettings, IntentRule, StreamCheck

PULSE_EVERY_S = 0.04
GIVE_UP_ON_SILENCE_S = 5.0


class Reading(NamedTuple):
    value: object  # as it came: a label, probabilities, or anything else
    age_s: float = 0.0


class DecisionSource(ABC):
    """Where outside decisions come from. It is opened again after every LinkError."""

    open_timeout_s = 10.0
    labels: tuple[str, ...] = ()  # of its probabilities, where it names them; known after `open`

    async def open(self) -> None:  # noqa: B027
        """Connect, with nothing left over from before."""

    @abstractmethod
    async def read(self) -> Reading | None:
        """The next decision, or None at the end. It may be cancelled."""

    async def close(self) -> None:  # noqa: B027
        """Called after every `open`."""


class DecisionActor(Actor[Threshold]):
    """The gate judges its decisions as it does a decoder's, so a silent source is a late decoder.

    `pulses` is for a session with no headset, where this actor is all the signal there is.
    """

    def __init__(
        self,
        mailbox: Mailbox[Threshold],
        context: SessionContext,
        source: DecisionSource,
        settings: DecisionSettings,
        check: StreamCheck,
        rule: IntentRule,
        *,
        gate: Sender[GateEvent],
        seconds: Callable[[], float],
        ended: Callable[[], None],
        pulses: bool,
    ) -> None:
        super().__init__(mailbox)
        self._context, self._clock = context, context.clock
        self._source = source
        self._settings = settings
        self._check = check
        self._rule = rule
        self._gate = gate
        self._seconds = seconds
        self._ended = ended
        self._pulses = pulses
        self._t = 0.0
        self._announced_threshold: float | None = None
        self._lost: str | None = None

    async def start(self) -> None:
        self._context.hold("decisions", "waiting for outside decisions")
        if self._pulses:
            self._gate.send_priority(Cadence(0.0, self._settings.step, events=False))
            self.spawn(self._pulse())

    async def run(self) -> None:
        backoff = Backoff(longest_s=1.0)
        while True:
            try:
                await self._serve_one_connection()
            except (LinkError, TimeoutError) as error:
                self._report(f"no outside decisions: {str(error) or 'their source is silent'}")
                await self.patiently(self._clock.sleep(backoff.next()))
            else:
                self._ended()
                return

    async def _pulse(self) -> None:
        while True:
            self._gate.send(Pulse(self._clock.now()))
            await self._clock.sleep(PULSE_EVERY_S)

    async def _serve_one_connection(self) -> None:
        source = self._source
        try:
            self.progress(source.open_timeout_s + self.patience_s)
            async with asyncio.timeout(source.open_timeout_s):
                await source.open()
            first = True
            while True:
                self.progress(GIVE_UP_ON_SILENCE_S + self.patience_s)
                async with asyncio.timeout(GIVE_UP_ON_SILENCE_S):
                    reading = await source.read()
                if reading is None:
                    return
                if first:
                    first = False
                    self._report(None)
                self._decide(reading)
        finally:
            await self.patiently(source.close(), source.open_timeout_s)

    def _decide(self, reading: Reading) -> None:
        now, bus = self._clock.now(), self._context.bus
        self._t = t = max(self._seconds(), self._t + 1e-6)  # the recording finds a decision by it
        if self._announced_threshold is None:
            bus.publish(Began("classifier", t))
        while change := self.mailbox.poll():
            self._rule.threshold = change.value
        if self._rule.threshold != self._announced_threshold:
            self._announced_threshold = self._rule.threshold
            bus.publish(Threshold(self._rule.threshold, t))
        scores, problem = self._check.read(now, reading.value, reading.age_s, self._source.labels)
        # The gate would call an old problem late, and so hide what it is.
        arrived = now if problem else now - max(reading.age_s, 0.0)
        decision: Decision = self._rule.decide(t, arrived, scores, problem, time.perf_counter())
        self._gate.send(decision)
        bus.publish(decision)

    def _report(self, problem: str | None) -> None:
        self._context.hold("decisions", problem)
        if problem != self._lost:
            self._lost = problem
            text = problem or "outside decisions are coming"
            self._context.bus.publish(Notice("warning" if problem else "info", "decisions", text))
