"""Runs BrainFlow or pyOpenBCI, and writes JSON lines: a layout, then blocks, or an error.

It stops the board and leaves when its standard input closes, so it cannot outlive a session.
"""

import contextlib
import json
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TextIO

import numpy as np

from ..protocols.messages import Floats
from ..runtime.errors import InputError, LinkError, suggest
from ..runtime.plugins import require
from .cyton import wire as cyton

_POLL_S = 0.01
_GRACE_S = 2.0
_STALL_S = 1.0
_MOST_STALE_BYTES = 1 << 15
_SAMPLES_IN_BLOCK = 4
# How far the packet counter moves with each sample, for the boards where that is known.
_COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_DAISY_BOARD": 2}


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
            self.send(data=data.tolist(), lost=0, fault=None)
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
            if skipped[start] < 128:
                self.send(data=part.tolist(), lost=int(skipped[start]) // step, fault=None)
            else:
                self.send(data=part.tolist(), lost=0, fault="the packets repeat or are disordered")

    def watch(self) -> None:
        os.read(sys.stdin.fileno(), 1)
        self.gone.set()
        time.sleep(_GRACE_S)
        os._exit(1)


def run_brainflow(parent: Parent, board: str, options: dict[str, str]) -> None:
    flow = require("brainflow", "brainflow")
    kind, params = _brainflow_board(flow, board), _brainflow_params(flow, options)
    flow.BoardShim.disable_board_logger()
    try:
        shim = flow.BoardShim(kind, params)
        about = flow.BoardShim.get_board_descr(shim.get_board_id())
        if not (rows := about.get("eeg_channels")):
            raise InputError(f"BrainFlow's board {board} has no EEG channels. Choose another.")
        shim.prepare_session()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(shim.release_session)
            shim.start_stream()
            parent.send(
                name=f"BrainFlow's {about['name']}",
                rate=float(about["sampling_rate"]),
                inputs=len(rows),
                names=about["eeg_names"].split(",") if "eeg_names" in about else None,
                full_scale_uv=cyton.SCALE.full_scale_uv if "CYTON" in kind.name else None,
            )
            while not parent.gone.wait(_POLL_S):
                if (data := shim.get_board_data()).size:
                    counters = data[about["package_num_channel"]]
                    parent.send_samples(data[rows], counters, _COUNTER_STEPS.get(kind.name))
    except flow.BrainFlowError as error:
        code = flow.BrainFlowExitCodes(error.exit_code).name
        if code in ("INVALID_ARGUMENTS_ERROR", "UNSUPPORTED_BOARD_ERROR"):
            raise InputError(
                f"BrainFlow refuses this board's options ({code}). Give those that its manual "
                f"asks for, as in brainflow:{board}?serial_port=COM3."
            ) from error
        raise LinkError(f"BrainFlow reports {code}") from error


def _brainflow_board(flow: Any, board: str) -> Any:
    boards = {kind.name.lower().removesuffix("_board"): kind for kind in flow.BoardIds}
    numbers = {str(kind.value): kind for kind in flow.BoardIds}
    key = board.lower().replace("-", "_").removesuffix("_board")
    if (kind := boards.get(key, numbers.get(board))) is None:
        raise InputError(f"BrainFlow has no board {board!r}. {suggest(key, boards)}")
    return kind


def _brainflow_params(flow: Any, options: dict[str, str]) -> Any:
    params = flow.BrainFlowInputParams()
    for key, value in options.items():
        if key not in vars(params):
            raise InputError(f"BrainFlow has no option {key!r}. {suggest(key, vars(params))}")
        try:
            setattr(params, key, type(getattr(params, key))(value))
        except ValueError:
            raise InputError(f"BrainFlow's {key} must be a whole number, not {value!r}.") from None
    return params


def run_pyopenbci(parent: Parent, port: str, daisy: bool) -> None:
    board = require("pyOpenBCI", "pyopenbci").OpenBCICyton(port, daisy, timeout=_STALL_S)
    board.ser.exclusive = True
    # pyOpenBCI never reads the reply to its reset, and so "connects" to a board that is off.
    heard = b""
    while not (banner := cyton.find_reply(heard, "OpenBCI")) and len(heard) < _MOST_STALE_BYTES:
        if not (piece := board.ser.read(board.ser.in_waiting or 1)):
            break
        heard += piece
    if not banner or banner.startswith("Failure"):
        raise LinkError("no Cyton answers; check the port, and switch the board to PC")
    if daisy != ("daisy" in banner.lower()):
        raise InputError(f"This Cyton has {'no' if daisy else 'a'} Daisy. Set ?daisy={not daisy}.")
    parent.send(
        name="pyOpenBCI's Cyton",
        rate=cyton.DAISY_RATE_HZ if daisy else cyton.RATE_HZ,
        inputs=16 if daisy else 8,
        names=None,
        full_scale_uv=cyton.SCALE.full_scale_uv,
    )
    samples: list[Any] = []

    def take(sample: Any) -> None:
        if parent.gone.is_set():
            board.stop_stream()
        elif sample is not None:
            samples.append(sample)
        if len(samples) == _SAMPLES_IN_BLOCK:
            data = cyton.SCALE.microvolts(np.array([each.channels_data for each in samples]).T)
            parent.send_samples(data, [each.id for each in samples], 1 + daisy)
            samples.clear()

    try:
        board.start_stream(take)
    except SystemExit:
        raise LinkError("it is silent") from None


DRIVERS: dict[str, Callable[..., None]] = {"BrainFlow": run_brainflow, "pyOpenBCI": run_pyopenbci}


def main(driver: str, arguments: str) -> None:
    # Whatever the driver prints goes the way of standard error, not into our lines.
    parent = Parent(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)
    threading.Thread(target=parent.watch, daemon=True).start()
    try:
        DRIVERS[driver](parent, **json.loads(arguments))
    except (InputError, LinkError) as error:
        parent.send(error=str(error), lasting=isinstance(error, InputError))
    except Exception as error:
        parent.send(error=f"{driver} failed ({type(error).__name__}: {error})", lasting=False)
    finally:
        os._exit(0)  # pyOpenBCI's timers would keep the process alive


if __name__ == "__main__":
    main(*sys.argv[1:])
