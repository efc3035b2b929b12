"""The event loop, made to behave on Windows as it does elsewhere.

Windows' default loop will not do. It queues the second of two writes, which looks like a peer that
has stopped reading, and it closes a server when one client gives up while it is being accepted.
Before Python 3.13 its timers also fire up to 15.6 ms early.
"""

import asyncio
import select
import selectors
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

_MOST_AT_ONCE = 500  # Windows' `select` raises past 512 sockets
_POLL_S = 0.002


class _WindowsSelector(selectors.SelectSelector):
    """Polls in groups where there are too many sockets, so that idle clients end no session."""

    def _select(
        self, readers: Iterable[int], writers: Iterable[int], _: object, timeout: float | None
    ) -> tuple[list[int], list[int], list[int]]:
        readers, writers = list(readers), list(writers)
        if (most := max(len(readers), len(writers))) > _MOST_AT_ONCE:
            timeout = _POLL_S if timeout is None else min(timeout, _POLL_S)
        readable, writable = [], []
        for start in range(0, most, _MOST_AT_ONCE):
            group = slice(start, start + _MOST_AT_ONCE)
            ready = select.select(readers[group], writers[group], writers[group], timeout)
            readable += ready[0]
            writable += ready[1] + ready[2]  # a failed connection shows only as an exception
            timeout = 0
        return readable, writable, []


Selector = _WindowsSelector if sys.platform == "win32" else selectors.DefaultSelector


class Loop(asyncio.SelectorEventLoop):
    """On Windows it serves sockets only: pipes and serial ports need a thread."""

    def __init__(self, selector: selectors.BaseSelector | None = None) -> None:
        super().__init__(selector or Selector())
        self._clock_resolution = 1e-9  # asyncio fires timers early by this much

    if sys.platform == "win32":

        def time(self) -> float:
            return time.perf_counter()


@contextmanager
def fine_timers() -> Iterator[None]:
    """Unless asked, Windows rounds each wait up to its tick of 15.6 ms."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            import ctypes

            timers = ctypes.WinDLL("winmm")
            timers.timeBeginPeriod(1)
            stack.callback(timers.timeEndPeriod, 1)
        yield
