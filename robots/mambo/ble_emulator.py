"""The emulated Mambo as a Bluetooth device, for bleak's own client to connect to."""

from typing import Any

from ...runtime import ble_emulator as ble
from ...runtime.clock import Clock
from .emulator import MamboEmulator
from .frames import BLE_NOTIFIES, BLE_WRITES, BleFraming, MamboFrame, ble_uuid

_SERVICES = {
    ble_uuid(0xFA00): dict.fromkeys(BLE_WRITES.values(), ("write-without-response",)),
    ble_uuid(0xFB00): dict.fromkeys(BLE_NOTIFIES.values(), ("notify",)),
}
_BUFFERS = {uuid: buffer for buffer, uuid in BLE_WRITES.items()}


class _OverTheAir(BleFraming):
    """The drone's side of the emulated radio, which names each characteristic by its UUID."""

    def pack(self, frame: MamboFrame) -> bytes:
        return ble.pack(BLE_NOTIFIES[frame.buffer], super().pack(frame)[1:])

    def unpack(self, piece: bytes) -> list[MamboFrame]:
        frames = []
        for uuid, value in ble.Unpacker().feed(piece):
            if uuid in _BUFFERS:
                frames += super().unpack(bytes([_BUFFERS[uuid]]) + value)
        return frames


def ble_emulator(clock: Clock) -> tuple[MamboEmulator, Any]:
    """The emulator, and the backend that leads `BleakClient` to it."""
    emulator = MamboEmulator(clock, _OverTheAir())
    return emulator, ble.backend(emulator.wire.connect, _SERVICES)
