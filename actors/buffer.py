"""BufferActor: turns chunks into the decoder's windows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..decoding.decoder import Decoder, Windower
from ..protocols.messages import (
    Began,
    Cadence,
    Chunk,
    GateEvent,
    Notice,
    Pulse,
    StreamInfo,
    Window,
)
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox, Sender

T = TypeVar("T")
PULSE_EVERY_S = 0.03
GIVE_WAY_S = 0.02
QUALITY_EVERY_S = 0.25
SET_UP_TIMEOUT_S = 90.0


@dataclass(frozen=True, slots=True)
class Work(Generic[T]):
    """An item with its decoder, so that a restarted actor or a new layout needs no handshake."""

    decoder: Decoder
    item: T


class BufferActor(Actor[Chunk]):
    def __init__(
        self,
        mailbox: Mailbox[Chunk],
        context: SessionContext,
        decoder_for: Callable[[StreamInfo], Decoder],
        *,
        features: Sender[Work[Window]],
        gate: Sender[GateEvent],
    ) -> None:
        super().__init__(mailbox)
        self._context = context
        self._decoder_for = decoder_for
        self._features = features
        self._gate = gate
        self._stream: StreamInfo | None = None
        self._decoder: Decoder
        self._windower: Windower
        self._dropped = mailbox.dropped
        self._pulse = Pulse(None)
        self._pulse_due = self._quality_due = -math.inf

    async def handle(self, message: Chunk) -> None:
        if message.stream is not self._stream or self.mailbox.dropped != self._dropped:
            await self._start_afresh(message)
        windows = self._windower.push(message)
        for window in windows:
            self._features.send(Work(self._decoder, window))
        problem = message.fault or self._windower.problem
        # What can wait for the next chunk stays out of a decision's way.
        now = message.arrived - (GIVE_WAY_S if windows else 0.0)
        if now >= self._pulse_due or problem != self._pulse.problem:
            self._pulse = Pulse(message.arrived, problem)
            self._pulse_due = message.arrived + PULSE_EVERY_S
            self._gate.send(self._pulse)
        if now >= self._quality_due:
            self._quality_due = message.arrived + QUALITY_EVERY_S
            self._context.bus.publish(self._windower.quality())

    async def _start_afresh(self, chunk: Chunk) -> None:
        if self.mailbox.dropped != self._dropped:
            text = "the decoder fell behind and skipped samples; the recording keeps them"
            self._context.bus.publish(Notice("warning", "buffer", text))
            self._dropped = self.mailbox.dropped
        if chunk.stream is not self._stream:
            building = self._context.clock.offload(self._decoder_for, chunk.stream)
            decoder = self._decoder = await self.patiently(building, SET_UP_TIMEOUT_S)
            self._stream = chunk.stream
            for note in decoder.notes:
                self._context.bus.publish(Notice("warning", "decoder", note))
            self._gate.send_priority(Cadence(decoder.window_s, decoder.step_s, decoder.events))
        self._windower = self._decoder.windower()
        self._context.bus.publish(Began("windower", chunk.start / chunk.stream.rate))
