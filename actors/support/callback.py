"""CallbackActor: calls a user's function in a thread, where it can delay nothing."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...runtime.actor import Actor
from ...runtime.clock import Clock
from ...runtime.mailbox import Mailbox

M = TypeVar("M")


class CallbackActor(Actor[M]):
    """One call at a time, in order. `failed` hears of an exception, and no call follows one."""

    stop_timeout_s = 5.0

    def __init__(
        self,
        mailbox: Mailbox[M],
        clock: Clock,
        callback: Callable[[M], object],
        failed: Callable[[BaseException], None],
    ) -> None:
        super().__init__(mailbox)
        self._clock = clock
        self._callback = callback
        self._failed = failed
        self._error: BaseException | None = None
        self._thread = ThreadPoolExecutor(1, "neurohelm-callback")

    async def handle(self, message: M) -> None:
        await self._call_with([message])

    async def stop(self) -> None:
        try:
            await self._call_with(self.mailbox.drain())
        finally:
            self._callback = lambda _: None  # what has not begun in time is dropped
            self._thread.shutdown(wait=False)

    async def _call_with(self, messages: list[M]) -> None:
        await self.patiently(self._clock.offload(self._call, messages, pool=self._thread))
        if self._error:
            self._failed(self._error)

    def _call(self, messages: list[M]) -> None:
        for message in messages:
            try:
                if not self._error:
                    self._callback(message)
            except BaseException as error:  # sys.exit() in a callback ends the session too
                self._error = error
