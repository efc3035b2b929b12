"""The three stages that the Buffer, Feature and Classifier actors hold."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from ..protocols.messages import Chunk, Decision, Features, Floats, Quality, Window


class Windower(ABC):
    """Filters, judges and cuts the signal. Its windows do not depend on the chunking."""

    @abstractmethod
    def push(self, chunk: Chunk) -> list[Window]:
        """The windows that end in this chunk, rejected ones included.

        Each carries the chunk's `stopwatch`, and its `arrived` dated back to the window's end.
        """

    @property
    @abstractmethod
    def problem(self) -> str | None:
        """Why the newest samples cannot be decoded. Read after every chunk, so keep it cheap."""

    @abstractmethod
    def quality(self) -> Quality:
        """The detail for people, read a few times a second. Reading it changes no window."""


class Classifier(ABC):
    """Scores features and accumulates the evidence. Under load, windows may be skipped."""

    threshold: float  # the operator may change it while running

    @abstractmethod
    def decide(self, features: Features) -> Decision:
        """One decision per window, carrying the window's `t`, `problem` and times."""


class Decoder(ABC):
    """One paradigm, fitted to one stream. It holds no running state; its stages do."""

    labels: tuple[str, ...]  # all that it can score, idle ones included
    idle: tuple[str, ...] = ("rest",)
    window_s: float
    step_s: float | None  # None where windows follow markers, not the clock
    events: bool = False  # an intent is set on one decision, where otherwise it holds
    heavy: bool = False  # `extract` needs a worker process, so the decoder must pickle
    notes: tuple[str, ...] = ()  # what was adapted or assumed, for the user

    @abstractmethod
    def windower(self) -> Windower: ...

    def classifier_of(self, release: str) -> Classifier:
        """The classifier as that release had it, for a replay of its recordings."""
        return self.classifier()

    @abstractmethod
    def extract(self, window: Window) -> Floats:
        """The features of a valid window. A pure function."""

    @abstractmethod
    def classifier(self) -> Classifier: ...

    def warm_up(self) -> None:  # noqa: B027
        """Load what `extract` needs, so that the first window is not late."""

    def features(self, window: Window) -> Features:
        return Features(window, None if window.problem else self.extract(window))

    def decode(self, chunks: Iterable[Chunk]) -> Iterator[Decision]:
        """The live path without the actors."""
        windower, classifier = self.windower(), self.classifier()
        for chunk in chunks:
            for window in windower.push(chunk):
                yield classifier.decide(self.features(window))


class Unfit(Decoder, Windower):
    """Stands in for a decoder that a stream does not suit. It gives no window, only the reason."""

    labels, window_s, step_s = (), 0.0, None

    def __init__(self, reason: str) -> None:
        self._reason, self.notes = reason, (reason,)

    def windower(self) -> Windower:
        return self

    def push(self, chunk: Chunk) -> list[Window]:
        return []

    @property
    def problem(self) -> str:
        return self._reason

    def quality(self) -> Quality:
        return Quality(self._reason)

    def extract(self, window: Window) -> Floats:
        raise AssertionError("there are no windows")

    def classifier(self) -> Classifier:
        raise AssertionError("there are no windows")
