"""Time, real or virtual. Nothing else in a session reads a clock or sleeps."""

import asyncio
import selectors
import sys
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

from .loop import Loop, Selector, fine_timers

T = TypeVar("T")

# Two clocks, of which only the first counts the time for which the computer sleeps.
if sys.platform == "win32":
    import ctypes

    _elapsed = time.perf_counter  # `monotonic` is too coarse
    _read_unbiased = ctypes.WinDLL("kernel32").QueryUnbiasedInterruptTime

    def _awake() -> float:
        ticks = ctypes.c_ulonglong()
        _read_unbiased(ctypes.byref(ticks))
        return ticks.value / 1e7

else:
    _elapsed = partial(time.clock_gettime, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))

    def _awake() -> float:
        return time.monotonic()


class Clock:
    """Real time. `run` owns the event loop, so timers and `asyncio.timeout` follow the clock."""

    virtual = False

    def now(self) -> float:
        """Seconds since an arbitrary moment. It never runs backwards, and counts sleep too."""
        return _elapsed()

    def slept(self) -> float:
        """A figure that grows by the seconds for which the computer sleeps."""
        return _elapsed() - _awake()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(moment - self.now())

    def stall(self, seconds: float) -> None:
        """Let time pass with no task running, as when the whole program is paused."""
        time.sleep(seconds)

    async def offload(self, work: Callable[..., T], *args: Any, pool: Executor | None = None) -> T:
        """Run blocking work off the loop. Virtual time stands still until it is done."""
        return await asyncio.get_running_loop().run_in_executor(pool, work, *args)

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        with fine_timers(), asyncio.Runner(loop_factory=self._new_loop) as runner:
            return runner.run(main)

    def _new_loop(self) -> asyncio.AbstractEventLoop:
        return Loop()


class VirtualClock(Clock):
    """Leaps to the next deadline once every task waits, so a slow stage loses nothing.

    `speed` caps the pace as a multiple of real time; None runs as fast as the work allows.
    """

    virtual = True

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self._now = self._slept = 0.0

    def now(self) -> float:
        return self._now

    def slept(self) -> float:
        return self._slept

    def suspend(self, seconds: float) -> None:
        """Let time pass as when the computer sleeps."""
        self._slept += seconds
        self.advance(seconds)

    def advance(self, seconds: float) -> None:
        self._now += seconds

    def stall(self, seconds: float) -> None:
        self.advance(seconds)

    def _new_loop(self) -> asyncio.AbstractEventLoop:
        return _VirtualLoop(self)


class _LeapingSelector(Selector):
    """Still serves real sockets, but skips the waits between timers."""

    _MOST_CATCH_UP_S = 0.1

    def __init__(self, clock: VirtualClock) -> None:
        super().__init__()
        self.jobs_off_loop = 0
        self._clock = clock
        self._real_due = time.perf_counter()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout == 0:
            return []  # tasks are ready; sockets get their turn before time moves on
        if timeout is None or self.jobs_off_loop:
            return super().select(None)
        if (speed := self._clock.speed) is None:
            if not (ready := super().select(0)):
                self._clock.advance(timeout)
            return ready
        self._real_due = max(self._real_due, time.perf_counter() - self._MOST_CATCH_UP_S)
        if ready := super().select(max(0, self._real_due + timeout / speed - time.perf_counter())):
            timeout = min(timeout, max(0, time.perf_counter() - self._real_due) * speed)
        self._real_due += timeout / speed
        self._clock.advance(timeout)
        return ready


class _VirtualLoop(Loop):
    def __init__(self, clock: VirtualClock) -> None:
        self._clock = clock
        self._leaper = _LeapingSelector(clock)
        super().__init__(self._leaper)

    def time(self) -> float:
        return self._clock.now()

    def run_in_executor(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, executor: Any, func: Callable[..., T], *args: Any
    ) -> "asyncio.Future[T]":
        future = super().run_in_executor(executor, func, *args)
        self._leaper.jobs_off_loop += 1
        future.add_done_callback(self._job_done)
        return future

    def _job_done(self, _: object) -> None:
        self._leaper.jobs_off_loop -= 1
