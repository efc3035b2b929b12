"""ClassifierActor: turns features into decisions."""

from ..decoding.decoder import Classifier, Decoder
from ..protocols.messages import Began, Features, GateEvent, Threshold
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox, Sender
from .buffer import Work


class ClassifierActor(Actor[Work[Features] | Threshold]):
    """`threshold` is the operator's choice from before a restart, if there was one."""

    def __init__(
        self,
        mailbox: Mailbox[Work[Features] | Threshold],
        context: SessionContext,
        threshold: float | None,
        *,
        gate: Sender[GateEvent],
    ) -> None:
        super().__init__(mailbox)
        self._bus = context.bus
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
            self._bus.publish(Began("classifier", t))
        if self._wanted_threshold is not None:
            self._classifier.threshold = self._wanted_threshold
        if self._classifier.threshold != self._announced_threshold:
            self._announced_threshold = self._classifier.threshold
            self._bus.publish(Threshold(self._classifier.threshold, t))
        decision = self._classifier.decide(message.item)
        self._gate.send(decision)
        self._bus.publish(decision)
