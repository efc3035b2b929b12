"""News for whoever watches. Watchers cannot disturb the one who publishes."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from .log import get_logger

T = TypeVar("T")


class EventBus:
    """Calls listeners at once, by the message's exact type. They must not block."""

    def __init__(self) -> None:
        self._listeners: defaultdict[type, tuple[Callable[[Any], object], ...]] = defaultdict(tuple)

    def subscribe(self, kind: type[T], listener: Callable[[T], object]) -> Callable[[], None]:
        """Returns the call that ends the subscription."""
        self._listeners[kind] += (listener,)

        def unsubscribe() -> None:
            self._listeners[kind] = tuple(x for x in self._listeners[kind] if x is not listener)

        return unsubscribe

    def publish(self, message: object) -> None:
        for listener in self._listeners[type(message)]:
            try:
                listener(message)
            except Exception:
                get_logger("feed").exception("a listener failed", kind=type(message).__name__)
