"""`brainflow:BOARD?serial_port=...`: any board that BrainFlow drives."""

from ...protocols.uri import Uri
from ...runtime.errors import InputError
from ..base import DeviceContext
from ..bridge import BridgedDevice


class BrainFlowDevice(BridgedDevice):
    child_module = f"{__package__}.child"
    close_timeout_s = 8.0  # a Bluetooth board takes up to 6 s, and is not found again if cut off

    def __init__(self, uri: Uri, context: DeviceContext) -> None:
        if not uri.target:
            raise InputError("Name the board, as in brainflow:muse_2 or brainflow:synthetic.")
        super().__init__("BrainFlow", {"board": uri.target, "options": uri.options}, context)
