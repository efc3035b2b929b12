"""`pyopenbci:PORT`: a Cyton through pyOpenBCI."""

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.errors import InputError
from ...runtime.serial_link import connect_serial
from ..base import DeviceContext
from ..bridge import BridgedDevice
from ..wired import options_of
from .wire import BAUD, STOP


class _Options(Section):
    daisy: bool = False


class PyOpenBciDevice(BridgedDevice):
    child_module = f"{__package__}.pyopenbci_child"

    def __init__(self, uri: Uri, context: DeviceContext) -> None:
        # Given no port, pyOpenBCI would write to every serial device in turn.
        if not uri.target or uri.is_network:
            raise InputError("Name the port, as in pyopenbci:/dev/ttyUSB0 or pyopenbci:COM3.")
        self._port = uri.target
        daisy = options_of(uri, _Options).daisy
        super().__init__("pyOpenBCI", {"port": self._port, "daisy": daisy}, context)

    async def open(self) -> StreamInfo:
        # pyOpenBCI neither notices a busy port nor stops a board that is already streaming.
        link = await connect_serial(self._port, BAUD)
        link.write(STOP)
        link.close()
        return await super().open()
