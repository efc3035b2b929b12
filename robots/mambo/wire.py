"""The Parrot Mambo's protocol (ARSDK 3): its messages, and their frames over Wi-Fi and BLE."""

import json
import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

FLYING_STATES = (
    "landed",
    "takingoff",
    "hovering",
    "flying",
    "landing",
    "emergency",
    "rolling",
    "init",
)
NO_ACCESSORY = 0x04 | 0x08  # ClawState's list flags: the list is empty; the entry was removed

_IDS = struct.Struct("<BBH")


@dataclass(frozen=True, slots=True)
class Message:
    """Enums are held by name. One with a value that Parrot does not list stays a number."""

    name: str
    args: tuple[Any, ...] = ()
    damaged: bool = False  # its arguments were cut short


@dataclass(frozen=True, slots=True)
class MessageLayout:
    ids: tuple[int, int, int]  # project, class, command
    fields: str = ""  # struct codes; "i" is the enum, "z" a string that ends with NUL
    enum: tuple[str, ...] = ()

    def named(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            self.enum[value] if code == "i" and 0 <= value < len(self.enum) else value
            for code, value in zip(self.fields, values, strict=True)
        )

    def numbered(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self.enum.index(arg) if arg in self.enum else arg for arg in args)


LAYOUTS = {
    # To the drone
    "AllSettings": MessageLayout((0, 2, 0)),
    "AllStates": MessageLayout((0, 4, 0)),
    "CurrentDate": MessageLayout((0, 4, 1), "z"),
    "CurrentTime": MessageLayout((0, 4, 2), "z"),
    "TakeOff": MessageLayout((2, 0, 1)),
    "PCMD": MessageLayout((2, 0, 2), "BbbbbI"),  # flag, roll, pitch, yaw, gaz, ms since connecting
    "Landing": MessageLayout((2, 0, 3)),
    "Emergency": MessageLayout((2, 0, 4)),
    "MaxVerticalSpeed": MessageLayout((2, 1, 0), "f"),
    "MaxRotationSpeed": MessageLayout((2, 1, 1), "f"),
    "Cap": MessageLayout((2, 4, 1), "h"),
    "MaxAltitude": MessageLayout((2, 8, 0), "f"),
    "MaxTilt": MessageLayout((2, 8, 1), "f"),
    "ClawControl": MessageLayout((2, 16, 1), "Bi", ("open", "close")),
    # From the drone
    "Disconnection": MessageLayout((0, 1, 0), "i", ("off_button", "unknown", "reset_factory")),
    "AllSettingsChanged": MessageLayout((0, 3, 0)),
    "AllStatesChanged": MessageLayout((0, 5, 0)),
    "BatteryStateChanged": MessageLayout((0, 5, 1), "B"),
    "FlyingStateChanged": MessageLayout((2, 3, 1), "i", FLYING_STATES),
    "AlertStateChanged": MessageLayout(
        (2, 3, 2), "i", ("none", "user", "cut_out", "critical_battery", "low_battery")
    ),
    "MaxVerticalSpeedChanged": MessageLayout((2, 5, 0), "fff"),  # current, least, most
    "MaxRotationSpeedChanged": MessageLayout((2, 5, 1), "fff"),
    "MaxAltitudeChanged": MessageLayout((2, 9, 0), "fff"),
    "MaxTiltChanged": MessageLayout((2, 9, 1), "fff"),
    "ClawState": MessageLayout((2, 15, 1), "BiB", ("opened", "opening", "closed", "closing")),
    "DroneAltitude": MessageLayout((2, 18, 2), "fH"),
}
NAMES = {layout.ids: name for name, layout in LAYOUTS.items()}


def encode(message: Message) -> bytes:
    layout = LAYOUTS[message.name]
    head = _IDS.pack(*layout.ids)
    if layout.fields == "z":
        return head + message.args[0].encode() + b"\0"
    return head + struct.pack(f"<{layout.fields}", *layout.numbered(message.args))


def decode(payload: bytes) -> Message | None:
    """None for a message that is not in the table: real drones send many."""
    if len(payload) < _IDS.size or not (name := NAMES.get(_IDS.unpack_from(payload))):
        return None
    layout, body = LAYOUTS[name], payload[_IDS.size :]
    if layout.fields == "z":
        return Message(name, (body.partition(b"\0")[0].decode(errors="replace"),))
    try:
        return Message(name, layout.named(struct.unpack_from(f"<{layout.fields}", body)))
    except struct.error:
        return Message(name, damaged=True)


# Frames, sequence numbers, acknowledgements and retries

ACK, DATA, LOW_LATENCY, NEEDS_ACK = 1, 2, 3, 4
PING, PONG, PILOTING, COMMANDS = 0, 1, 10, 11

DISCOVERY_PORT = 44444
MAX_GREETING_BYTES = 4096

_REORDER_WINDOW = 10  # a frame this far behind the newest is old; further, the counter wrapped


@dataclass(frozen=True, slots=True)
class MamboFrame:
    kind: int
    buffer: int
    seq: int
    payload: bytes


class Framing(ABC):
    """One radio's layout, with the buffers and timings of Parrot's own controller."""

    emergency: int
    events: int
    data: int
    ack_offset: int
    retry_s: float
    retries: int

    @abstractmethod
    def pack(self, frame: MamboFrame) -> bytes: ...

    @abstractmethod
    def unpack(self, piece: bytes) -> list[MamboFrame]:
        """The frames of one datagram or notification, up to the first that is malformed."""


class WifiFraming(Framing):
    emergency, events, data, ack_offset = COMMANDS, 126, 127, 128
    retry_s, retries = 0.15, 5
    _HEADER = struct.Struct("<BBBI")

    def pack(self, frame: MamboFrame) -> bytes:
        size = self._HEADER.size + len(frame.payload)
        return self._HEADER.pack(frame.kind, frame.buffer, frame.seq, size) + frame.payload

    def unpack(self, piece: bytes) -> list[MamboFrame]:
        frames, start = [], 0
        while len(piece) - start >= self._HEADER.size:
            kind, buffer, seq, size = self._HEADER.unpack_from(piece, start)
            if not self._HEADER.size <= size <= len(piece) - start:
                break
            frames.append(
                MamboFrame(kind, buffer, seq, piece[start + self._HEADER.size : start + size])
            )
            start += size
        return frames


class BleFraming(Framing):
    """A piece is the buffer, which names the characteristic, and then the frame itself."""

    emergency, events, data, ack_offset = 12, 14, 15, 16
    retry_s, retries = 0.5, 3

    def pack(self, frame: MamboFrame) -> bytes:
        return bytes([frame.buffer, frame.kind, frame.seq]) + frame.payload

    def unpack(self, piece: bytes) -> list[MamboFrame]:
        return [MamboFrame(piece[1], piece[0], piece[2], piece[3:])] if len(piece) >= 3 else []


WIFI, BLE = WifiFraming(), BleFraming()


def ble_uuid(short: int) -> str:
    return f"9a66{short:04x}-0800-9191-11e4-012d1540cb8e"


BLE_WRITES = {buffer: ble_uuid(0xFA00 + buffer) for buffer in (0x0A, 0x0B, 0x0C, 0x1E)}
BLE_NOTIFIES = {buffer: ble_uuid(0xFB00 + buffer) for buffer in (0x0E, 0x0F, 0x1B, 0x1C)}
BLE_FILE_TRANSFER = [ble_uuid(0xFD00 + low) for low in (0x22, 0x23, 0x24, 0x52, 0x53, 0x54)]


def greeting(reply_port: int) -> bytes:
    """What a controller sends by TCP to open a Wi-Fi link."""
    fields = {"d2c_port": reply_port, "controller_type": "computer", "controller_name": "neurohelm"}
    return json.dumps(fields).encode()


def welcome(port: int) -> bytes:
    return json.dumps({"status": 0, "c2d_port": port}).encode() + b"\0"


def greeted_port(received: bytes, key: str) -> int | None:
    """The UDP port in a greeting or a welcome; None while more is needed. Raises ValueError."""
    text, ended, _ = received.partition(b"\0")
    if len(text) > MAX_GREETING_BYTES:
        raise ValueError("its greeting is too long")
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        if not ended:
            return None
        fields = None
    if not isinstance(fields, dict):
        raise ValueError("its greeting is not a Mambo's")
    if fields.get("status", 0) != 0:
        raise ValueError("it refused; another controller may be connected")
    port = fields.get(key)
    if type(port) is not int or not 0 < port < 65536:
        raise ValueError("its greeting names no valid port")
    return port


@dataclass(slots=True)
class _Unacknowledged:
    frame: MamboFrame
    retry_s: float
    sent_at: float
    waiting_since: float


class Endpoint:
    """One end of a link, the controller's or the drone's. `write` takes the frames to send."""

    def __init__(self, framing: Framing, write: Callable[[MamboFrame], None]) -> None:
        self._framing = framing
        self._write = write
        self._sent: Counter[int] = Counter()
        self._newest: dict[int, int] = {}
        self._waiting: dict[int, _Unacknowledged] = {}

    def post(self, buffer: int, payload: bytes, kind: int = DATA) -> MamboFrame:
        """Send once."""
        self._sent[buffer] += 1
        frame = MamboFrame(kind, buffer, self._sent[buffer] % 256, payload)
        self._write(frame)
        return frame

    def send(self, now: float, buffer: int, payload: bytes, retry_s: float) -> None:
        """Send until acknowledged, in place of the frame that the buffer was still retrying.

        Should that older frame arrive after this one, its lower number makes the peer drop it.
        """
        replaced = self._waiting.get(buffer)
        since = replaced.waiting_since if replaced else now
        frame = self.post(buffer, payload, NEEDS_ACK)
        self._waiting[buffer] = _Unacknowledged(frame, retry_s, now, since)

    def is_free(self, buffer: int) -> bool:
        return buffer not in self._waiting

    def waited_s(self, now: float, buffer: int) -> float:
        """For how long the buffer has gone without the acknowledgement that it needs."""
        waiting = self._waiting.get(buffer)
        return now - waiting.waiting_since if waiting else 0.0

    def give_up(self, buffer: int) -> None:
        self._waiting.pop(buffer, None)

    def retry(self, now: float) -> None:
        for waiting in self._waiting.values():
            if now - waiting.sent_at >= 0.95 * waiting.retry_s:  # a tick may come a shade early
                waiting.sent_at = now
                self._write(waiting.frame)

    def receive(self, piece: bytes) -> list[bytes]:
        """The payloads that are new. Answers pings, and acknowledges duplicates too."""
        payloads = []
        for frame in self._framing.unpack(piece):
            if frame.kind == ACK:
                self._acknowledged(frame)
            elif frame.buffer == PING:
                self.post(PONG, frame.payload)
            elif frame.kind in (DATA, LOW_LATENCY, NEEDS_ACK) and frame.buffer != PONG:
                if frame.kind == NEEDS_ACK:
                    ack_buffer = (frame.buffer + self._framing.ack_offset) % 256
                    self.post(ack_buffer, bytes([frame.seq]), ACK)
                if self._is_new(frame):
                    self._newest[frame.buffer] = frame.seq
                    payloads.append(frame.payload)
        return payloads

    def _acknowledged(self, ack: MamboFrame) -> None:
        buffer = ack.buffer - self._framing.ack_offset
        waiting = self._waiting.get(buffer)
        if waiting and ack.payload == bytes([waiting.frame.seq]):
            del self._waiting[buffer]

    def _is_new(self, frame: MamboFrame) -> bool:
        newest = self._newest.get(frame.buffer)
        return newest is None or (newest - frame.seq) % 256 > _REORDER_WINDOW
