"""A process for features that would hold the interpreter's lock for too long."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

from ...decoding.decoder import Decoder
from ...protocols.messages import Floats, Window
from ...runtime.clock import Clock

_decoder: Decoder  # in the worker process only


class FeatureWorker:
    def __init__(self, decoder: Decoder, clock: Clock) -> None:
        self.decoder = decoder
        self._clock = clock
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._pid: int | None = None

    async def start(self) -> None:
        self._pid = await self._clock.offload(os.getpid, pool=self._pool)
        await self._clock.offload(_set_up, self.decoder, pool=self._pool)

    async def extract(self, window: Window) -> Floats:
        return await self._clock.offload(_extract, window, pool=self._pool)

    def kill(self) -> None:
        for process in multiprocessing.active_children():
            if process.pid == self._pid:
                process.kill()
        self._pool.shutdown(wait=False, cancel_futures=True)


def _set_up(decoder: Decoder) -> None:
    global _decoder
    _decoder = decoder
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the session ends it, once the robot is safe
    if hasattr(os, "nice"):
        os.nice(5)  # a stop gets the processor first
    threading.Thread(target=_exit_with_the_session, daemon=True).start()
    decoder.warm_up()


def _exit_with_the_session() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _extract(window: Window) -> Floats:
    return _decoder.extract(window)
