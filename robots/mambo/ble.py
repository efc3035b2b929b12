"""Reaching a Mambo over Bluetooth Low Energy, with bleak."""

import asyncio
import re
from abc import abstractmethod
from contextlib import suppress
from functools import partial
from typing import Any

from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link
from ..drone.fetch import task_of
from .driver import MamboDriver
from .emulator import ble_emulator
from .settings import MamboSettings
from .wire import BLE, BLE_FILE_TRANSFER, BLE_NOTIFIES, BLE_WRITES

_ADDRESS = re.compile(r"(?i)([\da-f]{2}:){5}[\da-f]{2}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}")
_CONNECT_TIMEOUT_S = 20.0
_WRITE_TIMEOUT_S = 1.0
_HANG_UP_TIMEOUT_S = 2.8  # BlueZ takes 2 s


class PacedLink(Link):
    """A radio that takes one write at a time. A piece starts with its buffer's number.

    A buffer keeps only its newest piece, so a halt replaces a motion that has not left yet, and a
    landing replaces a take-off. An emergency replaces everything.
    """

    def __init__(self) -> None:
        super().__init__()
        self._unsent: dict[int, bytes] = {}
        self._work = asyncio.Event()
        self._sender = asyncio.create_task(self._send_until_closed())

    async def wait_closed(self) -> None:
        await asyncio.shield(self._sender)

    @abstractmethod
    async def _transmit(self, piece: bytes) -> None: ...

    @abstractmethod
    async def _hang_up(self) -> None: ...

    def _send(self, data: bytes) -> None:
        if data[0] == BLE.emergency:
            self._unsent.clear()
        self._unsent[data[0]] = data
        self._work.set()

    def _release(self) -> None:
        self._work.set()

    async def _send_until_closed(self) -> None:
        try:
            while self.is_open or self._unsent:  # a last landing still goes out
                await self._work.wait()
                self._work.clear()
                while self._unsent:
                    buffer = next(iter(self._unsent))
                    async with asyncio.timeout(_WRITE_TIMEOUT_S):
                        await self._transmit(self._unsent.pop(buffer))
        except Exception as error:  # each system's Bluetooth stack has errors of its own
            self.lost(f"a Bluetooth write failed ({str(error) or 'it took too long'})")
        with suppress(Exception):
            async with asyncio.timeout(_HANG_UP_TIMEOUT_S):
                await self._hang_up()


class _BleakLink(PacedLink):
    def __init__(self, address: str, backend: Any) -> None:
        from bleak import BleakClient

        self._client = BleakClient(
            address, lambda _: self.lost("the Bluetooth link dropped"), backend=backend
        )
        super().__init__()

    async def open(self) -> None:
        """There is no greeting: the drone listens once its notifications are on."""
        await self._client.connect()
        for buffer, uuid in BLE_NOTIFIES.items():
            await self._client.start_notify(uuid, partial(self._notified, buffer))
        for uuid in BLE_FILE_TRANSFER:
            with suppress(Exception):
                await self._client.start_notify(uuid, lambda *_: None)

    def _notified(self, buffer: int, _: object, data: bytearray) -> None:
        self.received(bytes([buffer, *data]))

    async def _transmit(self, piece: bytes) -> None:
        await self._client.write_gatt_char(BLE_WRITES[piece[0]], piece[1:], response=False)

    async def _hang_up(self) -> None:
        await self._client.disconnect()


class BleDriver(MamboDriver):
    connect_timeout_s = _CONNECT_TIMEOUT_S

    async def close(self) -> None:
        link = self._link
        await super().close()
        if isinstance(link, PacedLink):
            await link.wait_closed()


async def _dial(address: str, backend: Any = None) -> Link:
    link = None
    try:
        link = _BleakLink(address, backend)
        await link.open()
    except BaseException as error:
        if link:
            link.close()
            await link.wait_closed()
        if not isinstance(error, Exception):
            raise
        cause = str(error) or "no answer"
        raise LinkError(f"cannot connect to {address} by Bluetooth ({cause})") from error
    return link


def ble_address(uri: Uri) -> str:
    if not _ADDRESS.fullmatch(uri.target):
        raise InputError(
            f"{uri} has no valid address. Write the drone's Bluetooth address, as in "
            f"{uri.scheme}:D0:3A:12:34:56:78 (on macOS, its UUID), or {uri.scheme}:sim."
        )
    return uri.target


def ble_driver(uri: Uri, settings: MamboSettings, clock: Clock) -> MamboDriver:
    if not uri.is_sim:
        return BleDriver(partial(_dial, ble_address(uri)), BLE, settings, clock)
    emulator, backend = ble_emulator(clock, task_of(settings))
    driver = BleDriver(partial(_dial, "sim", backend), BLE, settings, clock)
    driver.emulator, driver.real = emulator, False
    return driver
