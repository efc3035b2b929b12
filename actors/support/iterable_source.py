"""Decisions from a Python iterable, such as a generator that runs the user's classifier."""

import asyncio
import copy
import threading
from collections.abc import Callable, Iterable

from ...runtime.clock import Clock
from ...runtime.mailbox import Mailbox
from ..decisions import DecisionSource, Reading

_END = object()
_SHORTEST_STEP_S = 0.002  # a generator that never waits must not hold the interpreter


class IterableSource(DecisionSource):
    """Read in a thread, so it may block. An item is as old as the moment when it was yielded.

    On virtual time, one item is taken every `step_s`. `failed` hears of the iterable's exception.
    """

    def __init__(
        self,
        items: Iterable[object],
        clock: Clock,
        step_s: float,
        failed: Callable[[BaseException], None],
    ) -> None:
        self._items = iter(items)
        self._clock = clock
        self._step_s = step_s
        self._failed = failed
        self._waiting = Mailbox[tuple[object, float]](256, drop="oldest")
        self._thread: threading.Thread | None = None
        self._pause = threading.Event()

    async def open(self) -> None:
        if not (self._thread or self._clock.virtual):
            loop = asyncio.get_running_loop()
            self._thread = threading.Thread(target=self._pump, args=(loop,), daemon=True)
            self._thread.start()

    async def read(self) -> Reading | None:
        if self._clock.virtual:
            await self._clock.sleep(self._step_s)
            self._waiting.send(await self._clock.offload(self._next))
        item, at = await self._waiting.receive()
        if isinstance(item, _Raised):
            self._failed(item.error)
            return None
        return None if item is _END else Reading(item, self._clock.now() - at)

    def _next(self) -> tuple[object, float]:
        try:
            item = next(self._items, _END)
            if item is not _END:
                item = copy.copy(item)  # its maker may fill the same array again
        except BaseException as error:
            item = _Raised(error)
        return item, self._clock.now()

    def _pump(self, loop: asyncio.AbstractEventLoop) -> None:
        while not loop.is_closed():
            item, at = self._next()
            try:
                loop.call_soon_threadsafe(self._waiting.send, (item, at))
            except RuntimeError:  # the session has ended
                return
            if item is _END or isinstance(item, _Raised):
                return
            self._pause.wait(_SHORTEST_STEP_S)


class _Raised:
    def __init__(self, error: BaseException) -> None:
        self.error = error
