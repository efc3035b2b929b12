"""FeatureActor: turns windows into features."""

from ..decoding.decoder import Decoder
from ..protocols.messages import Features, Notice, Threshold, Window
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox, Sender
from .buffer import SET_UP_TIMEOUT_S, Work
from .support.feature_worker import FeatureWorker

SKIP_AFTER_S = 0.1  # of working without a break
WARN_EVERY, WARN_SHARE = 25, 0.2  # of so many windows, this share skipped is warned of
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
        self._bus = context.bus
        self._worker: FeatureWorker | None = None
        self._busy_since: float | None = None
        self._seen, self._dropped, self._warned = 0, mailbox.dropped, False

    async def handle(self, message: Work[Window]) -> None:
        """The newest window wins only once this actor is behind.

        A window's age does not count: a link that delivers in bursts brings old ones each time.
        """
        now = self._clock.now()
        self._busy_since = now if self._busy_since is None else self._busy_since
        if self.mailbox and now - self._busy_since > SKIP_AFTER_S:
            self.mailbox.dropped += 1
        else:
            features = await self.extract(message.decoder, message.item)
            self._classifier.send(Work(message.decoder, features))
        if not self.mailbox:
            self._busy_since = None
        self._seen += 1
        if self._seen == WARN_EVERY:
            self._warn_of_skips()

    def _warn_of_skips(self) -> None:
        share = min(1.0, (self.mailbox.dropped - self._dropped) / self._seen)
        self._seen, self._dropped = 0, self.mailbox.dropped
        if share >= WARN_SHARE and not self._warned:
            text = (
                f"the decoder cannot keep up, and skipped {share:.0%} of its windows: "
                "close other programs, or raise decoder.step"
            )
            self._bus.publish(Notice("warning", "decoder", text))
        self._warned = share >= WARN_SHARE or (self._warned and share > 0)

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
