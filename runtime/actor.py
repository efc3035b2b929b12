"""An actor: a mailbox, a handler, and the side tasks that it owns."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Generic, TypeVar

from .mailbox import Mailbox

M = TypeVar("M")
T = TypeVar("T")


class Actor(Generic[M]):
    """An exception in `handle` or in a spawned task is a crash. So is making no progress.

    An actor with a `run` of its own calls `progress` before each wait, or it counts as hung.
    """

    patience_s = 1.0  # how long one message may take
    start_timeout_s = 10.0
    stop_timeout_s = 2.0

    def __init__(self, mailbox: Mailbox[M]) -> None:
        self.mailbox = mailbox
        self.steps = 0
        self.step_limit_s = self.patience_s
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
            self.step_limit_s = math.inf
            message = await self.mailbox.receive()
            self.progress(self.patience_s)
            await self.handle(message)

    def progress(self, within_s: float) -> None:
        """Tell the supervisor of a step, and that the next one is due within so many seconds."""
        self.steps += 1
        self.step_limit_s = within_s

    async def patiently(self, slow: Awaitable[T], within_s: float = math.inf) -> T:
        """Await something that may rightly take long, without being taken for hung."""
        self.progress(within_s)
        try:
            return await slow
        finally:
            self.progress(self.patience_s)

    def spawn(self, work: Coroutine[Any, Any, T]) -> "asyncio.Task[T]":
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._task_ended)
        return task

    def crash(self, error: BaseException) -> None:
        """Report a failure from outside the actor's tasks, such as a listener's."""
        if self._crashed:
            self._crashed(error)
        _drop_tracebacks(error)

    # For the supervisor

    async def launch(self, crashed: Callable[[BaseException], None]) -> None:
        self._crashed = crashed
        async with asyncio.timeout(self.start_timeout_s):
            await self.start()
        self._main = self.spawn(self._run_to_the_end())

    async def terminate(self) -> None:
        main, self._main, self._crashed = self._main, None, None
        if main:
            main.cancel()
        try:
            async with asyncio.timeout(self.stop_timeout_s):
                await self.stop()
        finally:
            await cancel(*self._tasks, timeout_s=self.stop_timeout_s)

    async def _run_to_the_end(self) -> None:
        await self.run()
        self.progress(math.inf)

    def _task_ended(self, task: "asyncio.Task[Any]") -> None:
        self._tasks.discard(task)
        try:
            error = task.exception()
        except asyncio.CancelledError as cancelled:
            _drop_tracebacks(cancelled)
            error = RuntimeError("its task was cancelled") if task is self._main else None
        if error:
            self.crash(error)


class PeriodicActor(Actor[M]):
    """An actor that wakes by the clock, not for each message."""

    period_s: float

    async def tick(self) -> None:
        raise NotImplementedError

    async def run(self) -> None:
        while True:
            self.progress(self.period_s + self.patience_s)
            await asyncio.sleep(self.period_s)
            await self.tick()


async def cancel(*tasks: "asyncio.Task[Any]", timeout_s: float | None = None) -> None:
    """Cancel tasks and wait until they have cleaned up."""
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=timeout_s)


def _drop_tracebacks(error: BaseException | None) -> None:
    """Their frames hold the actor, which holds the task and its error: a cycle of buffers."""
    if error and error.__traceback__:
        error.__traceback__ = None
        _drop_tracebacks(error.__cause__)
        _drop_tracebacks(error.__context__)
