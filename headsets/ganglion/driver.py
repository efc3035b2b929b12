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
_IMPEDANCE_S = 15.0
_OLD_FIRMWARE = (
    "This Ganglion has firmware 2, where each lost packet holds the robot for seconds. "
    "Install firmware 3."
)
_MOST_UNREAD_PACKETS = 100_000


class Ganglion(Device):
    """Each connection has a client and a queue of its own, so no old subscription can feed it."""

    open_timeout_s = _CONNECT_S + 5
    close_timeout_s = 5.0  # BlueZ takes 2 s, and a board left connected is not found again

    def __init__(
        self, address: str, context: DeviceContext, backend: type[BaseBleakClient] | None = None
    ) -> None:
        self._address = address
        self._backend = backend
        channels, self._notes = name_inputs(context.settings, _NAME, 4)
        self.notes = self._notes
        self._stream = StreamInfo(_NAME, codec.RATE_HZ, channels, codec.SCALE.full_scale_uv)
        self._client: BleakClient | None = None

    async def open(self) -> StreamInfo:
        await self._connect(codec.START, codec.STOP)
        return self._stream

    async def impedance(self) -> dict[str, float]:
        found: dict[int, float] = {}
        try:
            async with asyncio.timeout(self.open_timeout_s + _IMPEDANCE_S) as deadline:
                await self._connect(codec.START_IMPEDANCE, codec.STOP_IMPEDANCE)
                deadline.reschedule(asyncio.get_running_loop().time() + _IMPEDANCE_S)
                while len(found) < 5:
                    found.update(filter(None, map(codec.read_impedance, await self._receive())))
        except TimeoutError:
            raise LinkError("it sends no impedances") from None
        finally:
            await self.close()
        return {name: found[i] for i, name in enumerate(self._stream.channels)} | {"REF": found[4]}

    async def _connect(self, start: bytes, stop: bytes) -> None:
        self._farewell = stop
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
            self._parser = codec.GanglionParser(firmware, codec.starts_early(version))
            self._counter_span = codec.CYCLE[firmware]
            self.notes = (*self._notes, _OLD_FIRMWARE) if firmware == 2 else self._notes
            await client.start_notify(codec.DATA, notified)
            await client.write_gatt_char(codec.COMMAND, start, response=False)

    async def read(self) -> Block:
        while not self._ready:
            runs, channels = self._parser.feed(await self._receive()), len(self._stream.channels)
            self._ready.extend(scaled(runs, codec.SCALE, channels, self._counter_span))
        return self._ready.popleft()

    async def _receive(self) -> list[bytes]:
        while not self._packets:
            if not self._client or not self._client.is_connected:
                raise LinkError("the Bluetooth link was lost")
            self._changed.clear()
            await self._changed.wait()
        packets = list(self._packets)
        self._packets.clear()
        return packets

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        with contextlib.suppress(BleakError, OSError, EOFError):
            async with asyncio.timeout(_FAREWELL_S):
                await client.write_gatt_char(codec.COMMAND, self._farewell, response=False)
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
