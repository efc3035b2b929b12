"""A Mambo through the pyparrot library: `pyparrot://HOST:PORT` or `pyparrot:ADDRESS` (BLE).

pyparrot writes every command, reads every event and makes the Bluetooth connection. Its timing
(blocking sends, no retries, no piloting loop, no watchdog) gives way to the shared driver's, and so
do its Wi-Fi sockets, which dial a fixed address and listen on every interface.
"""

import asyncio
import io
import queue
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Any

from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ...runtime.plugins import require
from ..base import RobotKind
from . import MAMBO
from .ble import BleDriver, PacedLink, ble_address
from .driver import MamboDriver, wifi_driver
from .settings import MamboSettings
from .wire import BLE, BLE_NOTIFIES, BLE_WRITES, LAYOUTS, NAMES, WIFI, Message

# The methods that send what their names say. `hover` does not, and `fly_direct` cannot hover.
_METHODS = {
    "TakeOff": "takeoff",
    "Landing": "land",
    "Emergency": "emergency",
    "Cap": "turn_degrees",
    "AllStates": "ask_for_state_update",
    "MaxTilt": "set_max_tilt",
    "MaxVerticalSpeed": "set_max_vertical_speed",
}
_TYPES = {"B": "u8", "b": "i8", "h": "i16", "I": "u32", "i": "i32", "f": "float"}
_POLL_S = 0.005


def _load() -> Any:
    """Import pyparrot, and keep it off standard output, which may be carrying JSON."""
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        library = require("pyparrot.Minidrone", "pyparrot")
    for name, module in list(sys.modules.items()):
        if name.startswith("pyparrot."):
            vars(module)["print"] = lambda *_: None
    return library


class PyparrotCodec:
    """Drives a `Mambo` that is never connected, and takes the frames that it would send."""

    def __init__(self) -> None:
        self._mambo = _load().Mambo("", use_wifi=True)
        self._frames: list[bytes] = []
        self._connection = self._mambo.drone_connection
        self._connection.safe_send = self._frames.append
        self._connection.smart_sleep = lambda _: None
        for ids in NAMES:
            # It reads one byte of an enum's four, and so misplaces whatever follows.
            _, types = self._mambo.sensor_parser._parse_sensor_tuple(ids)
            if types:
                types[:] = ["i32" if kind == "enum" else kind for kind in types]

    def encode(self, message: Message) -> bytes:
        layout = LAYOUTS[message.name]
        if method := _METHODS.get(message.name):
            getattr(self._mambo, method)(*message.args)
        elif layout.fields == "z":  # it would send a string's first letter only
            letters = list(message.args[0].encode() + b"\0")
            self._connection.send_param_command_packet(layout.ids, letters, ["u8"] * len(letters))
        else:
            types = [_TYPES[code] for code in layout.fields]
            self._connection.send_param_command_packet(
                layout.ids, layout.numbered(message.args), types
            )
        return WIFI.unpack(self._frames.pop())[0].payload

    def decode(self, payload: bytes) -> Message | None:
        """Reads the event itself: `Mambo.sensors` starts as "landed" with a full battery."""
        found = self._mambo.sensor_parser.extract_sensor_values(payload)
        if not found or not (name := NAMES.get(found[0][3])):
            return None
        layout = LAYOUTS[name]
        values = tuple(value for _, value, _, _ in found)[: len(layout.fields)]
        if None in values:
            return Message(name, damaged=True)
        return Message(name, layout.named(values))


class _BluepyLink(PacedLink):
    """pyparrot's Bluetooth connection, which blocks, in a thread of its own."""

    def __init__(self, connection: Any) -> None:
        super().__init__()
        self.opened = asyncio.Event()
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self._writes: queue.SimpleQueue[tuple[bytes, asyncio.Event]] = queue.SimpleQueue()
        self._hung_up = threading.Event()
        self._buffers: dict[int, int] = {}  # by the characteristic's handle
        threading.Thread(target=self._run, name="pyparrot", daemon=True).start()

    def handleNotification(self, handle: int, data: bytes) -> None:
        """bluepy's callback. pyparrot's own takes any acknowledgement for the one it awaits."""
        if handle in self._buffers:
            self._on_loop(self.received, bytes([self._buffers[handle]]) + data)

    async def _transmit(self, piece: bytes) -> None:
        written = asyncio.Event()
        self._writes.put((piece, written))
        await written.wait()

    async def _hang_up(self) -> None:
        self._hung_up.set()

    def _on_loop(self, call: Callable[..., object], *args: object) -> None:
        with suppress(RuntimeError):  # the program has ended
            self._loop.call_soon_threadsafe(call, *args)

    def _run(self) -> None:
        peripheral = self._connection.drone_connection
        try:
            characteristics = self._open(peripheral)
            self._on_loop(self.opened.set)
            while not self._hung_up.is_set():
                if self._writes.empty():
                    peripheral.waitForNotifications(_POLL_S)
                    continue
                piece, written = self._writes.get()
                characteristics[piece[0]].write(piece[1:])  # its own write retries for ever
                self._on_loop(written.set)
        except Exception as error:  # it lets KeyError and the like escape, besides bluepy's own
            self._on_loop(self.lost, f"pyparrot's Bluetooth link failed ({error})")
            self._on_loop(self.opened.set)
        finally:
            with suppress(Exception):
                peripheral.disconnect()

    def _open(self, peripheral: Any) -> dict[int, Any]:
        connection, list_services = self._connection, peripheral.getServices

        def refuse_to_loop() -> None:
            raise LinkError("it lacks the Mambo's services")

        def list_once() -> Any:
            peripheral.getServices = refuse_to_loop  # it would ask for ever
            return list_services()

        peripheral.getServices = list_once
        connection._connect()
        peripheral.setDelegate(self)
        for buffer in BLE_NOTIFIES:
            name = connection.characteristic_receive_uuids[f"{buffer:02x}"]
            self._buffers[connection.receive_characteristics[name].getHandle()] = buffer
        names = connection.characteristic_send_uuids
        return {each: connection.send_characteristics[names[f"{each:02x}"]] for each in BLE_WRITES}


async def _dial_ble(library: Any, address: str) -> _BluepyLink:
    link = _BluepyLink(library.BLEConnection(address, None))
    try:
        await link.opened.wait()
        if not link.is_open:
            await link.read()  # raises the reason
    except BaseException:
        link.close()
        raise
    return link


def _driver(uri: Uri, settings: MamboSettings, clock: Clock) -> MamboDriver:
    if uri.is_sim or uri.is_network:
        return wifi_driver(uri, settings, clock, PyparrotCodec())
    address, library = ble_address(uri), _load()
    if not library.BLEAvailable:
        raise InputError(
            "pyparrot needs bluepy for Bluetooth, and that runs on Linux only. "
            f"Run pip install bluepy, or use mambo+ble:{address}, which runs anywhere."
        )
    return BleDriver(partial(_dial_ble, library, address), BLE, settings, clock, PyparrotCodec())


PYPARROT = RobotKind(MamboSettings, MAMBO.envelope, _driver)
