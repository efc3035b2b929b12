"""An actor: a mailbox, a handler, and the side tasks that it owns."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Generic, TypeVar

from .mailbox import Mailbox

M = TypeVar("M")
T = TypeVar("T")


class Actor(Generic[M]):
    """An exception in `handle` or in a spawned task is a crash. So is a `handle` that hangs."""

    patience_s = 1.0  # how long one message may take
    stop_timeout_s = 2.0

    def __init__(self, mailbox: Mailbox[M]) -> None:
        self.mailbox = mailbox
        self.handled = 0
        self.waiting = True
        self._tasks: set[asyncio.Task[Any]] = set()
        self._main: asyncio.Task[Any] | None = None
        self._crashed: Callable[[BaseException], None] | None = None

    async def start(self) -> None:
        """Get ready. Later children wait for this."""

    async def handle(self, message: M) -> None:
        raise NotImplementedError

    async def stop(self) -> None:
        """Clean up, after a crash too. Messages have stopped; spawned tasks still run."""

    async def run(self) -> None:
        while True:
            self.waiting = True
            message = await self.mailbox.receive()
            self.waiting = False
            await self.handle(message)
            self.handled += 1

    def spawn(self, work: Coroutine[Any, Any, T]) -> "asyncio.Task[T]":
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._task_ended)
        return task

    async def patiently(self, slow: Awaitable[T]) -> T:
        """Await something that may rightly take long, without being taken for hung."""
        self.waiting = True
        try:
            return await slow
        finally:
            self.waiting = False
            self.handled += 1

    # For the supervisor

    async def launch(self, crashed: Callable[[BaseException], None]) -> None:
        self._crashed = crashed
        await self.start()
        self._main = self.spawn(self.run())

    async def terminate(self) -> None:
        self._crashed = None
        if self._main:
            self._main.cancel()
        try:
            async with asyncio.timeout(self.stop_timeout_s):
                await self.stop()
        finally:
            await cancel(*self._tasks, timeout_s=self.stop_timeout_s)

    def freeze(self) -> None:
        """Do nothing more, silently, as a deadlocked actor would. For fault injection."""
        for task in self._tasks:
            task.cancel()
        self.waiting = False

    def _task_ended(self, task: "asyncio.Task[Any]") -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and self._crashed:
            self._crashed(error)


async def cancel(*tasks: "asyncio.Task[Any]", timeout_s: float | None = None) -> None:
    """Cancel tasks and wait until they have cleaned up."""
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=timeout_s)
