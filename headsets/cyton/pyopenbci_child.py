"""Runs pyOpenBCI in the bridge's process."""

from typing import Any

import numpy as np

from ...runtime.errors import InputError, LinkError
from ...runtime.plugins import require
from ..bridge_child import Parent, serve
from . import wire as cyton

_STALL_S = 1.0
_MOST_STALE_BYTES = 1 << 15
_SAMPLES_IN_BLOCK = 4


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


if __name__ == "__main__":
    serve("pyOpenBCI", run_pyopenbci)
