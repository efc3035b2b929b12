"""Publish and subscribe, for whatever only watches. A subscriber cannot delay a publisher."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from .log import get_logger
from .mailbox import Mailbox

T = TypeVar("T")
CAPACITY = 4096
_BATCH = 64  # so many batched messages wake their subscriber
_SLICE_S = 0.002  # a subscriber that takes longer rests for as long as it took
_MOST_TURNS = 12  # of the event loop, that subscribers wait for control


@dataclass(slots=True)
class _Subscription:
    listener: Callable[[Any], object] | None  # None once it has ended


class _Exchange:
    """What the subscribers of one bus share: the routes, and whose turn it is."""

    def __init__(self, busy: Callable[[], bool]) -> None:
        self.busy = busy
        self.routes: defaultdict[type, tuple[Callable[[Any], object], ...]] = defaultdict(tuple)
        self._due: list[Callable[[], None]] = []

    def when_idle(self, work: Callable[[], None]) -> None:
        if not self._due:
            asyncio.get_running_loop().call_soon(self._run, _MOST_TURNS)
        self._due.append(work)

    def _run(self, turns: int) -> None:
        if turns and self.busy():
            asyncio.get_running_loop().call_soon(self._run, turns - 1)
            return
        due, self._due = self._due, []
        for work in due:
            work()


class EventBus:
    """One subscriber's end of a bus. `branch` makes another's.

    `publish` only puts a message in mailboxes, by its exact type. A subscriber's listeners run
    later, in order, once `busy()` says that control has nothing waiting. They run on the event
    loop, so work that blocks belongs in a thread. A full mailbox loses its oldest message.
    """

    def __init__(self, busy: Callable[[], bool] = lambda: False) -> None:
        self.mailbox = Mailbox[tuple[_Subscription, object]](CAPACITY, drop="oldest")
        self.on_error: Callable[[Exception], None] | None = None  # its supervised actor's
        self._exchange = _Exchange(busy)
        self._woken = False

    def branch(self) -> "EventBus":
        other = EventBus()
        other._exchange = self._exchange
        return other

    def subscribe(
        self, kind: type[T], listener: Callable[[T], object], *, batched: bool = False
    ) -> Callable[[], None]:
        """Returns the call that ends the subscription.

        `batched` messages wait until others come, which costs far less where they are frequent.
        """
        subscription, mailbox = _Subscription(listener), self.mailbox

        def post(message: T) -> None:
            mailbox.send((subscription, message))
            if not self._woken and (not batched or len(mailbox) >= _BATCH):
                self._wake()

        def unsubscribe() -> None:
            subscription.listener = None
            remove()

        remove = self.route(kind, post)
        return unsubscribe

    def route(self, kind: type[T], send: Callable[[T], object]) -> Callable[[], None]:
        """Feed an actor's own mailbox: `send` is called inside `publish`, and does nothing else."""
        routes = self._exchange.routes
        routes[kind] += (send,)

        def remove() -> None:
            routes[kind] = tuple(other for other in routes[kind] if other is not send)

        return remove

    def publish(self, message: object) -> None:
        for send in self._exchange.routes[type(message)]:
            send(message)

    def catch_up(self) -> None:
        """Call this subscriber's listeners now, for all that waits."""
        while self._deliver_one():
            pass

    def _wake(self) -> None:
        try:
            self._exchange.when_idle(self._deliver_a_slice)
            self._woken = True
        except RuntimeError:  # no loop runs, so there is no control to wait for
            self.catch_up()

    def _deliver_a_slice(self) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time()
        while self._deliver_one():
            if (spent_s := loop.time() - began) > _SLICE_S:
                loop.call_later(min(spent_s, 0.1), self._wake)
                return
        self._woken = False

    def _deliver_one(self) -> bool:
        if not (entry := self.mailbox.poll()):
            return False
        subscription, message = entry
        try:
            if subscription.listener:
                subscription.listener(message)
        except Exception as error:
            if self.on_error:
                self.on_error(error)
            else:
                get_logger("bus").exception("a listener failed", kind=type(message).__name__)
        return True
