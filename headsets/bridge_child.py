"""A bridge's own process, which writes JSON lines: a layout, then blocks, or an error.

It stops the board and leaves when its standard input closes, so it cannot outlive a session.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TextIO

import numpy as np

from ..protocols.messages import Floats
from ..runtime.errors import InputError, LinkError

_GRACE_S = 8.0  # BrainFlow's Bluetooth boards take up to 6 s to disconnect


class Parent:
    def __init__(self, output: TextIO) -> None:
        self.gone = threading.Event()
        self._output = output
        self._counter: int | None = None

    def send(self, **message: object) -> None:
        print(json.dumps(message), file=self._output, flush=True)

    def send_samples(self, data: Floats, counters: Any, step: int | None) -> None:
        """`counters` wrap at 256. A long way forward is more likely a short way back."""
        if step is None:
            self.send(data=data.tolist(), lost=0, fault=None, span=0)
            return
        before, self._counter = self._counter, counters[-1]
        if before is None and step == 2:  # a Daisy's first sample is invalid
            before, data, counters = counters[0], data[:, 1:], counters[1:]
        if not len(counters):
            return
        before = counters[0] - step if before is None else before
        skipped = (np.diff(counters, prepend=before).astype(int) - step) % 256
        starts = sorted({0, *np.flatnonzero(skipped).tolist()})
        for start, part in zip(starts, np.split(data, starts[1:], axis=1), strict=True):
            fault = None if skipped[start] < 128 else "the packets repeat or are disordered"
            lost = 0 if fault else int(skipped[start]) // step
            self.send(data=part.tolist(), lost=lost, fault=fault, span=256 // step)

    def watch(self, descriptor: int) -> None:
        os.read(descriptor, 1)
        self.gone.set()
        time.sleep(_GRACE_S)
        os._exit(1)


def serve(driver: str, run: Callable[..., None]) -> None:
    """Call `run` with a Parent and the arguments that BridgedDevice passed."""
    # Whatever the driver prints goes the way of standard error, not into our lines.
    parent = Parent(os.fdopen(os.dup(1), "w", encoding="utf-8"))
    os.dup2(2, 1)
    # On Windows, a DLL that touches standard input as it loads would wait behind our read.
    watched = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=parent.watch, args=(watched,), daemon=True).start()
    try:
        run(parent, **json.loads(sys.argv[1]))
    except (InputError, LinkError) as error:
        parent.send(error=str(error), lasting=isinstance(error, InputError))
    except Exception as error:
        parent.send(error=f"{driver} failed ({type(error).__name__}: {error})", lasting=False)
    finally:
        os._exit(0)  # a driver's timers would keep the process alive
