"""BufferActor, FeatureActor and ClassifierActor: thin shells around a decoder's three stages."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..decoding.decoder import Classifier, Decoder, Windower
from ..protocols.messages import (
    Began,
    Cadence,
    Chunk,
    Features,
    GateEvent,
    Notice,
    Pulse,
    StreamInfo,
    Threshold,
    Window,
)
from ..robots.context import Stage
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox
from .support.feature_worker import FeatureWorker

T = TypeVar("T")

PULSE_EVERY_S = 0.03
QUALITY_EVERY_S = 0.25
SKIP_OLDER_THAN_S = 0.1
SET_UP_TIMEOUT_S = 90.0
HEAVY_PATIENCE_S = 10.0  # the gate holds long before; this only frees a dead worker


@dataclass(frozen=True, slots=True)
class Work(Generic[T]):
    """An item with its decoder, so that a restarted actor or a new layout needs no handshake."""

    decoder: Decoder
    item: T


class BufferActor(Actor[Chunk]):
    def __init__(
        self,
        mailbox: Mailbox[Chunk],
        stage: Stage,
        decoder_for: Callable[[StreamInfo], Decoder],
        *,
        features: Mailbox[Work[Window]],
        gate: Mailbox[GateEvent],
    ) -> None:
        super().__init__(mailbox)
        self._stage = stage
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
        for window in self._windower.push(message):
            self._features.send(Work(self._decoder, window))
        problem = message.fault or self._windower.problem
        if message.arrived >= self._pulse_due or problem != self._pulse.problem:
            self._pulse = Pulse(message.arrived, problem)
            self._pulse_due = message.arrived + PULSE_EVERY_S
            self._gate.send(self._pulse)
        if message.arrived >= self._quality_due:
            self._quality_due = message.arrived + QUALITY_EVERY_S
            self._stage.feed.publish(self._windower.quality())

    async def _start_afresh(self, chunk: Chunk) -> None:
        if self.mailbox.dropped != self._dropped:
            text = "the decoder fell behind and skipped samples; the recording keeps them"
            self._stage.feed.publish(Notice("warning", "buffer", text))
            self._dropped = self.mailbox.dropped
        if chunk.stream is not self._stream:
            async with asyncio.timeout(SET_UP_TIMEOUT_S):
                building = self._stage.clock.offload(self._decoder_for, chunk.stream)
                decoder = self._decoder = await self.patiently(building)
            self._stream = chunk.stream
            for note in decoder.notes:
                self._stage.feed.publish(Notice("warning", "decoder", note))
            self._gate.overtake(Cadence(decoder.window_s, decoder.step_s, decoder.events))
        self._windower = self._decoder.windower()
        self._stage.feed.publish(Began("windower", chunk.start / chunk.stream.rate))


class FeatureActor(Actor[Work[Window]]):
    def __init__(
        self,
        mailbox: Mailbox[Work[Window]],
        stage: Stage,
        *,
        classifier: Mailbox[Work[Features] | Threshold],
    ) -> None:
        super().__init__(mailbox)
        self.delay_s = 0.0  # a slow decoder, for fault injection
        self._clock = stage.clock
        self._classifier = classifier
        self._worker: FeatureWorker | None = None

    async def handle(self, message: Work[Window]) -> None:
        decoder, window = message.decoder, message.item
        if self.mailbox and self._clock.now() - window.arrived > SKIP_OLDER_THAN_S:
            self.mailbox.dropped += 1  # a newer window waits, and it wins
            return
        if self.delay_s:
            await self._clock.sleep(self.delay_s)
        if decoder.heavy and not window.problem:
            worker = await self._worker_for(decoder)
            features = Features(window, await worker.extract(window))
        else:
            features = decoder.features(window)
        self._classifier.send(Work(decoder, features))

    async def stop(self) -> None:
        if self._worker:
            self._worker.kill()

    async def _worker_for(self, decoder: Decoder) -> FeatureWorker:
        if not self._worker or self._worker.decoder is not decoder:
            await self.stop()
            self._worker, self.patience_s = FeatureWorker(decoder, self._clock), HEAVY_PATIENCE_S
            async with asyncio.timeout(SET_UP_TIMEOUT_S):
                await self.patiently(self._worker.start())
        return self._worker


class ClassifierActor(Actor[Work[Features] | Threshold]):
    """`threshold` is the operator's choice from before a restart, if there was one."""

    def __init__(
        self,
        mailbox: Mailbox[Work[Features] | Threshold],
        stage: Stage,
        threshold: float | None,
        *,
        gate: Mailbox[GateEvent],
    ) -> None:
        super().__init__(mailbox)
        self._feed = stage.feed
        self._gate = gate
        self._wanted_threshold = threshold
        self._announced_threshold: float | None = None
        self._decoder: Decoder | None = None
        self._classifier: Classifier

    async def handle(self, message: Work[Features] | Threshold) -> None:
        if isinstance(message, Threshold):
            self._wanted_threshold = message.value
            return
        t = message.item.window.t
        if message.decoder is not self._decoder:
            self._decoder, self._classifier = message.decoder, message.decoder.classifier()
            self._announced_threshold = None
            self._feed.publish(Began("classifier", t))
        if self._wanted_threshold is not None:
            self._classifier.threshold = self._wanted_threshold
        if self._classifier.threshold != self._announced_threshold:
            self._announced_threshold = self._classifier.threshold
            self._feed.publish(Threshold(self._classifier.threshold, t))
        decision = self._classifier.decide(message.item)
        self._gate.send(decision)
        self._feed.publish(decision)
