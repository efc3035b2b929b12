"""A typed, bounded queue whose sender never waits."""

import asyncio
from collections import deque
from typing import Generic, Literal, TypeVar

M = TypeVar("M")


class Sender(Generic[M]):
    """The send end of a mailbox: it can add messages and count them, but take none."""

    def __init__(self, mailbox: "Mailbox[M]") -> None:
        self.send = mailbox.send
        self.send_priority = mailbox.send_priority
        self._count = mailbox.__len__

    def __len__(self) -> int:
        return self._count()


class Mailbox(Generic[M]):
    """Outlives its actor, so senders keep one address across restarts.

    When it is full, `drop` says which message is lost. Every loss is counted.
    With `priority_supersedes`, a priority message discards the ordinary ones that wait.
    """

    def __init__(
        self, capacity: int, *, drop: Literal["oldest", "newest"], priority_supersedes: bool = False
    ) -> None:
        self.capacity = capacity
        self.dropped = 0
        self._drop = drop
        self._priority_supersedes = priority_supersedes
        self._ordinary: deque[M] = deque()
        self._urgent: deque[M] = deque(maxlen=capacity)
        self._waiter: asyncio.Future[None] | None = None

    @property
    def sender(self) -> Sender[M]:
        return Sender(self)

    def __len__(self) -> int:
        return len(self._ordinary) + len(self._urgent)

    def send(self, message: M) -> None:
        if len(self._ordinary) >= self.capacity:
            self.dropped += 1
            if self._drop == "newest":
                return
            self._ordinary.popleft()
        self._ordinary.append(message)
        self._wake()

    def send_priority(self, message: M) -> None:
        """Go ahead of every ordinary message. Urgent ones keep their order among themselves."""
        if self._priority_supersedes:
            self._ordinary.clear()
        self.dropped += len(self._urgent) == self.capacity
        self._urgent.append(message)
        self._wake()

    def drain(self) -> list[M]:
        """Take the ordinary messages, and leave the urgent ones."""
        messages = list(self._ordinary)
        self._ordinary.clear()
        return messages

    def poll(self) -> M | None:
        queue = self._urgent or self._ordinary
        return queue.popleft() if queue else None

    async def receive(self) -> M:
        if self._urgent or self._ordinary:
            await asyncio.sleep(0)  # one actor's backlog must not starve the others
        while (message := self.poll()) is None:
            self._waiter = asyncio.get_running_loop().create_future()
            await self._waiter
        return message

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
