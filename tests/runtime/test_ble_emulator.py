import asyncio

import pytest
from bleak import BleakClient
from bleak.exc import BleakDeviceNotFoundError, BleakError

from neurohelm.headsets.ganglion.wire import COMMAND, DATA, SERVICES, VERSION
from neurohelm.runtime import ble_emulator as ble
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.emulator import Wire


async def echo(link):
    link.write(b"damaged\xff\n" + ble.pack(VERSION, b"1.0"))
    unpacker = ble.Unpacker()
    while True:
        for _, value in unpacker.feed(await link.read()):
            link.write(ble.pack(DATA, value))


def test_bleaks_own_client_reads_writes_listens_and_notices_a_drop():
    wire, heard = Wire(echo), []

    async def main():
        backend = ble.backend(wire.connect, SERVICES)
        client = BleakClient("emulator", lambda _: heard.append("dropped"), backend=backend)
        await client.connect()
        assert await client.read_gatt_char(VERSION) == b"1.0"
        await client.start_notify(DATA, lambda _, value: heard.append(value))
        await client.write_gatt_char(COMMAND, b"\n", response=False)
        with pytest.raises(BleakError, match="does not allow write"):
            await client.write_gatt_char(COMMAND, b"b", response=True)
        await asyncio.sleep(0.1)
        wire.unplug()
        await asyncio.sleep(0.1)
        assert heard == [b"\n", "dropped"] and not client.is_connected
        with pytest.raises(BleakDeviceNotFoundError):
            await client.connect()

    VirtualClock().run(main())
