"""FeatureActor: turns windows into features."""

from ..decoding.decoder import Decoder
from ..protocols.messages import Features, Threshold, Window
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox, Sender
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
        classifier: Sender[Work[Features] | Threshold],
    ) -> None:
        super().__init__(mailbox)
        self._clock = context.clock
        self._classifier = classifier
        self._worker: FeatureWorker | None = None

    async def handle(self, message: Work[Window]) -> None:
        decoder, window = message.decoder, message.item
        if self.mailbox and self._clock.now() - window.arrived > SKIP_OLDER_THAN_S:
            self.mailbox.dropped += 1  # a newer window waits, and it wins
            return
        self._classifier.send(Work(decoder, await self.extract(decoder, window)))

    async def extract(self, decoder: Decoder, window: Window) -> Features:
        if not decoder.heavy or window.problem:
            return decoder.features(window)
        worker = await self._worker_for(decoder)
        return Features(window, await worker.extract(window))

    async def stop(self) -> None:
        if self._worker:
            self._worker.kill()

    async def _worker_for(self, decoder: Decoder) -> FeatureWorker:
        if not self._worker or self._worker.decoder is not decoder:
            await self.stop()
            self._worker, self.patience_s = FeatureWorker(decoder, self._clock), HEAVY_PATIENCE_S
            await self.patiently(self._worker.start(), SET_UP_TIMEOUT_S)
        return self._worker
