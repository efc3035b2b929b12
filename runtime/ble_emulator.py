"""Bluetooth LE with no adapter: a backend for bleak's own client, whose radio is a Link.

Each write, notification or readable value crosses the link as a line, `UUID HEX`.
A damaged line is dropped whole, as the radio drops a packet with a bad checksum.
"""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDeviceNotFoundError, BleakError

from .errors import LinkError
from .link import Connect, Link

Services = Mapping[str, Mapping[str, Sequence[Any]]]
"""Service UUID -> characteristic UUID -> properties, such as "notify"."""

_MTU = 23
_LONGEST_LINE = 1100


def pack(uuid: str, value: bytes) -> bytes:
    return f"{uuid} {value.hex()}\n".encode()


class Unpacker:
    def __init__(self) -> None:
        self._unread = b""

    def feed(self, data: bytes) -> list[tuple[str, bytes]]:
        *lines, rest = (self._unread + data).split(b"\n")
        self._unread = rest[-_LONGEST_LINE:]
        values: list[tuple[str, bytes]] = []
        for line in lines:
            with contextlib.suppress(ValueError):
                uuid, value = line.decode().split(" ")
                values.append((uuid, bytes.fromhex(value)))
        return values


def backend(connect: Connect, services: Services) -> type[BaseBleakClient]:
    """For `BleakClient(address, backend=...)`. The emulator sends its readable values unasked."""

    class Backend(_LinkBackend):
        open_link = staticmethod(connect)
        profile = services

    return Backend


class _LinkBackend(BaseBleakClient):
    open_link: Connect
    profile: Services

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._link: Link | None = None
        self._listener: asyncio.Task[None] | None = None
        self._subscribers: dict[str, NotifyCallback] = {}
        self._values: dict[str, bytes] = {}
        self._heard = asyncio.Event()

    @property
    def mtu_size(self) -> int:
        return _MTU

    @property
    def is_connected(self) -> bool:
        return self._link is not None and self._link.is_open

    async def connect(self, pair: bool, **kwargs: Any) -> None:
        try:
            self._link = await self.open_link()
        except LinkError as error:
            raise BleakDeviceNotFoundError(self.address, str(error)) from error
        self.services = _collection(self.profile)
        self._listener = asyncio.create_task(self._listen(self._link))

    async def disconnect(self) -> None:
        if self._link and self._listener:
            self._listener.cancel()
            self._link.close()
        self._subscribers.clear()

    async def read_gatt_char(
        self, characteristic: BleakGATTCharacteristic, **kwargs: Any
    ) -> bytearray:
        while characteristic.uuid not in self._values:
            self._require(characteristic, "read")
            self._heard.clear()
            await self._heard.wait()
        return bytearray(self._values[characteristic.uuid])

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: Any, response: bool
    ) -> None:
        link = self._require(characteristic, "write" if response else "write-without-response")
        link.write(pack(characteristic.uuid, bytes(data)))

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **kwargs: Any
    ) -> None:
        self._require(characteristic, "notify")
        self._subscribers[characteristic.uuid] = callback

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        self._subscribers.pop(characteristic.uuid, None)

    async def _unsupported(self, *args: Any, **kwargs: Any) -> Any:
        raise BleakError("the emulated device neither pairs nor has descriptors")

    pair = unpair = read_gatt_descriptor = write_gatt_descriptor = _unsupported  # pyright: ignore[reportAssignmentType]

    def _require(self, characteristic: BleakGATTCharacteristic, ability: str) -> Link:
        if not self._link or not self._link.is_open:
            raise BleakError("Not connected")
        if ability not in characteristic.properties:
            raise BleakError(f"{characteristic.uuid} does not allow {ability}")
        return self._link

    async def _listen(self, link: Link) -> None:
        unpacker = Unpacker()
        readable = {u for s in self.profile.values() for u, can in s.items() if "read" in can}
        with contextlib.suppress(LinkError):
            while True:
                for uuid, value in unpacker.feed(await link.read()):
                    if uuid in readable:
                        self._values[uuid] = value
                        self._heard.set()
                    if subscriber := self._subscribers.get(uuid):
                        subscriber(bytearray(value))
        self._heard.set()
        if self._disconnected_callback:
            self._disconnected_callback()


def _collection(services: Services) -> BleakGATTServiceCollection:
    collection, handle = BleakGATTServiceCollection(), 0
    for service_uuid, characteristics in services.items():
        service = BleakGATTService(None, handle := handle + 1, service_uuid)
        collection.add_service(service)
        for uuid, properties in characteristics.items():
            collection.add_characteristic(
                BleakGATTCharacteristic(
                    None, handle := handle + 1, uuid, list(properties), lambda: _MTU - 3, service
                )
            )
    return collection
