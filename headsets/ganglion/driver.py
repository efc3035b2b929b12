"""OpenBCI Ganglion, over Bluetooth LE."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Iterator

from bleak import BleakClient
from bleak.backends.client import BaseBleakClient
from bleak.exc import BleakCharacteristicNotFoundError, BleakDeviceNotFoundError, BleakError

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime import ble_emulator as ble
from ...runtime.errors import InputError, LinkError
from ..base import Block, Device, DeviceContext
from ..naming import name_inputs
from ..wired import options_of, refuse_sim, scaled, tcp_port
from . import wire as codec

_NAME = "OpenBCI Ganglion"
_CONNECT_S = 15.0
_FAREWELL_S = 0.3
_MOST_UNREAD_PACKETS = 100_000


class Ganglion(Device):
    """Each connection has a client and a queue of its own, so no old subscription can feed it."""

    open_timeout_s = _CONNECT_S + 5

    def __init__(
        self, address: str, context: DeviceContext, backend: type[BaseBleakClient] | None = None
    ) -> None:
        self._address = address
        self._backend = backend
        channels, self.notes = name_inputs(context.settings, _NAME, 4)
        self._stream = StreamInfo(_NAME, codec.RATE_HZ, channels, codec.SCALE.full_scale_uv)
        self._client: BleakClient | None = None

    async def open(self) -> StreamInfo:
        packets = self._packets = deque[bytes](maxlen=_MOST_UNREAD_PACKETS)
        changed = self._changed = asyncio.Event()
        self._ready = deque[Block]()

        def notified(_: object, packet: bytearray) -> None:
            packets.append(bytes(packet))
            changed.set()

        with self._explaining():
            client = self._client = BleakClient(
                self._address, lambda _: changed.set(), timeout=_CONNECT_S, backend=self._backend
            )
            await client.connect()
            version = bytes(await client.read_gatt_char(codec.VERSION))
            if not (firmware := codec.firmware_of(version)):
                raise InputError(
                    f"This Ganglion's firmware, {version[:20]!r}, is unknown, and a guess would "
                    "give nonsense. Install firmware 2 or 3."
                )
            self._parser = codec.GanglionParser(firmware)
            await client.start_notify(codec.DATA, notified)
            await client.write_gatt_char(codec.COMMAND, codec.START, response=False)
        return self._stream

    async def read(self) -> Block:
        while not self._ready:
            if not self._packets:
                if not self._client or not self._client.is_connected:
                    raise LinkError("the Bluetooth link was lost")
                self._changed.clear()
                await self._changed.wait()
            runs = self._parser.feed(self._packets)
            self._packets.clear()
            self._ready.extend(scaled(runs, codec.SCALE, len(self._stream.channels)))
        return self._ready.popleft()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        with contextlib.suppress(BleakError, OSError, EOFError):
            async with asyncio.timeout(_FAREWELL_S):
                await client.write_gatt_char(codec.COMMAND, codec.STOP, response=False)
        with self._explaining():
            await client.disconnect()

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except BleakCharacteristicNotFoundError as error:
            raise InputError(
                f"{self._address} is not a Ganglion. `neurohelm devices --bluetooth` finds them."
            ) from error
        except (BleakDeviceNotFoundError, TimeoutError) as error:
            raise LinkError(f"no Ganglion answers at {self._address}; switch it on") from error
        except (BleakError, OSError, EOFError) as error:
            raise LinkError(f"Bluetooth failed ({error}); check that it is on") from error


def ganglion(uri: Uri, context: DeviceContext) -> Ganglion:
    refuse_sim(uri)
    options_of(uri, Section)
    if not uri.target:
        raise InputError(
            "Write ganglion:ADDRESS. `neurohelm devices --bluetooth` finds the address."
        )
    if uri.is_network:  # what `neurohelm emulate ganglion` serves
        return Ganglion(uri.target[2:], context, ble.backend(tcp_port(uri), codec.SERVICES))
    return Ganglion(uri.target, context)
