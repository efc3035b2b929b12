"""DeviceActor: keeps a headset connected for as long as it takes."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import replace

from ..headsets.base import Block, Device, DeviceSettings
from ..headsets.timeline import Timeline
from ..protocols.messages import Chunk, GateEvent, Mark, Notice, Pulse, StreamInfo
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.backoff import Backoff
from ..runtime.errors import InputError, LinkError
from ..runtime.mailbox import Mailbox, Sender

GIVE_UP_ON_SILENCE_S = 2.5


class DeviceActor(Actor[Mark]):
    """Its mailbox holds the marks that wait for the next samples."""

    def __init__(
        self,
        mailbox: Mailbox[Mark],
        context: SessionContext,
        device: Device,
        settings: DeviceSettings,
        timeline: Timeline,
        *,
        buffer: Sender[Chunk],
        gate: Sender[GateEvent],
        ended: Callable[[], None],
    ) -> None:
        super().__init__(mailbox)
        self.stop_timeout_s = device.close_timeout_s + 0.5
        self._context = context
        self._clock = context.clock
        self._device = device
        self._settings = settings
        self._timeline = timeline
        self._buffer = buffer
        self._gate = gate
        self._ended = ended
        self._backoff = Backoff()
        self._problem: str | None = None

    async def run(self) -> None:
        started = self._clock.now()
        while True:
            try:
                await self._serve_one_connection()
            except (LinkError, InputError) as error:
                # Before the first samples the address may be wrong. Later, anything can pass.
                if self._timeline.taken is None:
                    self._refuse_if_hopeless(error, self._clock.now() - started)
                self._report(f"no link to the headset: {error}")
                await self.patiently(self._clock.sleep(self._backoff.next()))
            else:
                self._ended()
                return

    def _refuse_if_hopeless(self, error: Exception, waited_s: float) -> None:
        if isinstance(error, InputError):
            raise error
        if waited_s >= self._settings.wait:
            raise InputError(
                f"No samples from {self._settings.uri} in {self._settings.wait:g} s: {error}. "
                "Check the address, or raise device.wait."
            )

    async def _serve_one_connection(self) -> None:
        try:
            self.progress(self._device.open_timeout_s + self.patience_s)
            async with asyncio.timeout(self._device.open_timeout_s):
                stream = await self._device.open()
            self._announce(stream)
            await self._read_until_the_end()
        except TimeoutError:
            raise LinkError("it is silent") from None
        finally:
            await self._close()

    async def _read_until_the_end(self) -> None:
        limit_s = math.inf if self._device.recorded else GIVE_UP_ON_SILENCE_S + self.patience_s
        # Moving a deadline costs as much as a small block does, so it moves in strides.
        async with asyncio.timeout(None) as deadline:
            moved_at, now = -GIVE_UP_ON_SILENCE_S, self._clock.now()
            while True:
                if now - moved_at > GIVE_UP_ON_SILENCE_S / 5 and not self._device.recorded:
                    moved_at = now
                    deadline.reschedule(asyncio.get_running_loop().time() + GIVE_UP_ON_SILENCE_S)
                self.progress(limit_s)
                item = await self._device.read()
                if item is None:
                    return
                now = self._clock.now()
                if isinstance(item, StreamInfo):
                    self._announce(item)
                else:
                    backlog = len(self._buffer)
                    self._pass_on(now, item)
                    if self._timeline.needs_reconnect:
                        raise LinkError("its samples stay late, so it is connected afresh")
                    if backlog:
                        await asyncio.sleep(0)  # a full port must not starve the other actors

    def _announce(self, stream: StreamInfo) -> None:
        if self._settings.rate and not self._device.recorded:
            stream = replace(stream, rate=self._settings.rate)
        if stream != self._timeline.stream:
            for note in self._device.notes:
                self._context.bus.publish(Notice("warning", "device", note))
            self._context.bus.publish(stream)
        self._timeline.connect(stream)

    def _pass_on(self, now: float, block: Block) -> None:
        marks = self.mailbox.drain() if self.mailbox else []
        gap, chunk = self._timeline.place(now, time.perf_counter(), block, marks)
        self._buffer.send(chunk)
        if gap:
            self._context.bus.publish(gap)
        self._context.bus.publish(chunk)
        if self._problem:
            self._problem = None
            self._backoff.reset()
            self._context.bus.publish(Notice("info", "device", "the headset is connected"))

    def _report(self, problem: str) -> None:
        self._gate.send(Pulse(None, problem))
        if problem != self._problem:
            self._problem = problem
            self._context.bus.publish(Notice("warning", "device", problem))

    async def _close(self) -> None:
        self.progress(self._device.close_timeout_s + self.patience_s)
        try:
            async with asyncio.timeout(self._device.close_timeout_s):
                await self._device.close()
        except (TimeoutError, LinkError):
            self._context.bus.publish(Notice("warning", "device", "the headset did not close"))
