"""FeatureActor: turns windows into features."""

import asyncio

from ..decoding.decoder import Decoder
from ..protocols.messages import (
    Features,
    Threshold,
    Window,
)
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox
from .buffer import SET_UP_TIMEOUT_S, Work
from .support.feature_worker import FeatureWorker

SKIP_OLDER_THAN_S = 0.1
HEAVY_PATIENCE_S = 10.0  # the gate holds long before; this only frees a dead worker


class FeatureActor(Actor[Work[Window]]):
    def __init__(
        self,
        mailbox: Mailbox[Work[Window]],
        context: SessionContext,
        *,
        classifier: Mailbox[Work[Features] | Threshold],
    ) -> None:
        super().__init__(mailbox)
        self.delay_s = 0.0  # a slow decoder, for fault injection
        self._clock = context.clock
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
