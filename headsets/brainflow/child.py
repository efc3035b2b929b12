"""Runs BrainFlow in the bridge's process."""

import contextlib
from typing import Any

from ...runtime.errors import InputError, LinkError, suggest
from ...runtime.plugins import require
from ..bridge_child import Parent, serve

_POLL_S = 0.01
_CYTON_FULL_SCALE_UV = 187_500.0
# How far the packet counter moves with each sample, for the boards where that is known.
_COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_DAISY_BOARD": 2}


def run_brainflow(parent: Parent, board: str, options: dict[str, str]) -> None:
    flow = require("brainflow", "brainflow")
    kind, params = _brainflow_board(flow, board), _brainflow_params(flow, options)
    if kind.name == "GANGLION_NATIVE_BOARD" and not params.other_info:
        params.other_info = "fw:auto"  # or one firmware's packets are read as the other's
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
                full_scale_uv=_CYTON_FULL_SCALE_UV if "CYTON" in kind.name else None,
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


if __name__ == "__main__":
    serve("BrainFlow", run_brainflow)
