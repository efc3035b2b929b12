"""An emulated Parrot Mambo, which speaks the frames of Wi-Fi or of BLE."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from ...runtime.clock import Clock
from ...runtime.datagram_link import open_datagram_link
from ...runtime.errors import LinkError
from ...runtime.link import Link, TcpLink
from ...runtime.serve import cannot_listen
from ..base import Heard
from ..drone.emulator import DroneEmulator
from ..drone.fetch import FetchTask
from ..drone.physics import DroneBody
from ..drone.states import AIRBORNE
from . import wire
from .wire import ACK, DISCOVERY_PORT, PING, WIFI, Endpoint, Framing, MamboFrame, Message

_TICK_S = 0.1
_SENSORS_S = 0.5
_EVENT_RETRY_S, _EVENT_PATIENCE_S = 0.5, 2.0
_SILENCE_S = 5.0
_LATE_S = 0.4
_CLAW_ID = 3
_UNKNOWN_EVENT = bytes([2, 99, 7, 0, 1, 2, 3])
# The motions of roll, pitch, yaw and gaz: negative, then positive.
_MOTIONS = (("left", "right"), ("backward", "forward"), ("turn-left", "turn-right"), ("down", "up"))
# Each limit's factory value, least and most.
LIMITS = {
    "MaxAltitude": (5.0, 2.0, 10.0),
    "MaxTilt": (15.0, 5.0, 25.0),
    "MaxVerticalSpeed": (1.0, 0.5, 2.0),
    "MaxRotationSpeed": (185.0, 50.0, 360.0),
}


class MamboEmulator(DroneEmulator):
    def __init__(
        self, clock: Clock, framing: Framing = WIFI, task: FetchTask | None = None
    ) -> None:
        body = DroneBody(clock.now(), {name: values[0] for name, values in LIMITS.items()})
        super().__init__(clock, body, task)
        self.framing = framing
        self._controller: Link | None = None

    def truth(self) -> dict[str, float | bool]:
        body = self.body
        body.advance(self.clock.now())
        return {
            "moving": body.driven,
            "airborne": body.state in AIRBORNE or body.height > 0,
            "x": body.place.real,
            "y": body.place.imag,
            "z": body.height,
            "heading": body.heading,
            "battery": self.battery,
            "claw_closed": body.claw == "closed",
        }

    async def serve(self, link: Link) -> None:
        if self.framing is WIFI:
            await self._greeted(link)
            link.write(wire.welcome(DISCOVERY_PORT))
        await self._converse(link)

    async def serve_network(self, host: str, port: int, ready: Callable[[int], None]) -> None:
        """Be a drone on a real network: greetings on this TCP port, and frames by UDP."""
        callers: asyncio.Queue[tuple[Link, str]] = asyncio.Queue()

        class Discovery(TcpLink):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                super().connection_made(transport)
                callers.put_nowait((self, transport.get_extra_info("peername")[0]))

        try:
            server = await asyncio.get_running_loop().create_server(Discovery, host, port)
        except OSError as error:
            raise cannot_listen(host, port, error) from error
        with closing(server):
            ready(server.sockets[0].getsockname()[1])
            async with asyncio.TaskGroup() as tasks:
                while True:
                    tasks.create_task(self._serve_caller(*await callers.get()))

    async def _serve_caller(self, discovery: Link, host: str) -> None:
        with closing(discovery), suppress(LinkError):
            reply_port = await self._greeted(discovery)
            with closing(await open_datagram_link(host)) as link:
                link.peer_port = reply_port
                discovery.write(wire.welcome(link.port))
                await self._converse(link)

    async def _greeted(self, link: Link) -> int:
        received = b""
        try:
            async with asyncio.timeout(_SILENCE_S):
                while not (port := wire.greeted_port(received, "d2c_port")):
                    received += await link.read()
                while self.active_faults & {"mute", "deaf"}:
                    await self.clock.sleep(_TICK_S)
        except (TimeoutError, ValueError) as error:
            raise LinkError("the controller sent no valid greeting") from error
        return port

    async def _converse(self, link: Link) -> None:
        if self._controller:
            self._controller.close()  # a drone has one controller
        self._controller = link
        conversation, heard_at = _Conversation(self, link), self.clock.now()
        while self.clock.now() - heard_at < _SILENCE_S:
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK_S):
                    piece = await link.read()
                if "deaf" not in self.active_faults:
                    heard_at = self.clock.now()
                    conversation.receive(heard_at, piece)
            conversation.report(self.clock.now())


class _Conversation:
    """The drone's side of one connection. It reports nothing until it changes or is asked for."""

    def __init__(self, emulator: MamboEmulator, link: Link) -> None:
        self._emulator, self._body, self._link = emulator, emulator.body, link
        self._framing, self._faults = emulator.framing, emulator.active_faults
        self._endpoint = Endpoint(emulator.framing, self._write)
        self._events: deque[bytes] = deque()
        self._sensed_at = emulator.clock.now()
        self._body.advance(self._sensed_at)
        self._told = self._status()

    def receive(self, now: float, piece: bytes) -> None:
        self._body.advance(now)
        for payload in self._endpoint.receive(piece):
            if (command := wire.decode(payload)) and not command.damaged:
                self._obey(now, command)

    def report(self, now: float) -> None:
        self._body.advance(now)
        status = self._status()
        for event, before in zip(status, self._told, strict=True):
            if event != before:
                self._tell(event)
        self._told = status
        if now - self._sensed_at >= _SENSORS_S:
            self._sensed_at = now
            self._sense(now)
        endpoint, events = self._endpoint, self._framing.events
        if endpoint.waited_s(now, events) >= _EVENT_PATIENCE_S:
            endpoint.give_up(events)
        endpoint.retry(now)
        if self._events and endpoint.is_free(events):
            endpoint.send(now, events, self._events.popleft(), _EVENT_RETRY_S)

    def _obey(self, now: float, command: Message) -> None:
        body, hear = self._body, self._emulator.hear
        match command.name, command.args:
            case "PCMD", (tilted, roll, pitch, yaw, gaz, _):
                sticks = (roll, pitch, yaw, gaz) if tilted else (0, 0, yaw, gaz)
                body.steer(*sticks)
                names = [pair[by > 0] for pair, by in zip(_MOTIONS, sticks, strict=True) if by]
                hear(Heard(now, "move" if names else "halt", "+".join(names)))
            case "TakeOff", _:
                if "no-takeoff" not in self._faults:
                    body.take_off()
                hear(Heard(now, "once", "takeoff"))
            case "Landing", _:
                if "no-landing" not in self._faults:
                    body.land()
                hear(Heard(now, "land", "land"))
            case "Emergency", _:
                body.cut_motors()
                hear(Heard(now, "cut"))
            case "Cap", (degrees,):
                body.turn(degrees)
                hear(Heard(now, "once", "turn-around"))
            case "ClawControl", (accessory, action) if accessory == _CLAW_ID:
                body.move_claw(action == "close")
                hear(Heard(now, "once", "claw"))
            case "AllStates", _:
                self._tell(*self._status(), Message("AllStatesChanged"))
            case "AllSettings", _:
                self._tell(*map(self._limit, LIMITS), Message("AllSettingsChanged"))
            case name, (value,) if name in LIMITS:
                _, least, most = LIMITS[name]
                body.limits[name] = max(least, min(most, value))
                self._tell(self._limit(name))

    def _limit(self, name: str) -> Message:
        return Message(f"{name}Changed", (self._body.limits[name], *LIMITS[name][1:]))

    def _status(self) -> tuple[Message, ...]:
        battery = math.ceil(self._emulator.battery)
        alert = "critical_battery" if battery <= 5 else "low_battery" if battery <= 10 else "none"
        return (
            Message("BatteryStateChanged", (255 if "bad-telemetry" in self._faults else battery,)),
            Message("FlyingStateChanged", (self._body.state,)),
            Message("AlertStateChanged", (alert,)),
            Message("ClawState", (_CLAW_ID, self._body.claw, 0x03)),
        )

    def _sense(self, now: float) -> None:
        if "unknown-events" in self._faults:
            self._events.append(_UNKNOWN_EVENT)
        if self._framing is WIFI:
            self._endpoint.post(PING, int(now * 1e9).to_bytes(8, "little"))
            if self._body.state in AIRBORNE:
                height = math.nan if "bad-telemetry" in self._faults else self._body.height
                self._tell(Message("DroneAltitude", (height, int(now * 1000) % 65536)))

    def _tell(self, *events: Message) -> None:
        for event in events:
            if event.name in ("BatteryStateChanged", "DroneAltitude"):
                self._endpoint.post(self._framing.data, wire.encode(event))
            else:
                self._events.append(wire.encode(event))

    def _write(self, frame: MamboFrame) -> None:
        if "mute" in self._faults:
            return
        piece, is_ack = self._framing.pack(frame), frame.kind == ACK
        if not (is_ack and "late-acks" in self._faults):
            self._link.write(piece)
        if is_ack and self._faults & {"late-acks", "duplicate-acks"}:
            asyncio.get_running_loop().call_later(_LATE_S, self._link.write, piece)


def ble_emulator(clock: Clock, task: FetchTask | None = None) -> tuple[MamboEmulator, Any]:
    """The emulator as a Bluetooth device, and the backend that leads `BleakClient` to it."""
    from ...runtime import ble_emulator as ble  # it imports bleak

    buffers = {uuid: buffer for buffer, uuid in wire.BLE_WRITES.items()}
    services = {
        wire.ble_uuid(0xFA00): dict.fromkeys(buffers, ("write-without-response",)),
        wire.ble_uuid(0xFB00): dict.fromkeys(wire.BLE_NOTIFIES.values(), ("notify",)),
    }

    class OverTheAir(wire.BleFraming):
        """The drone's side of the emulated radio, which names each characteristic by its UUID."""

        def pack(self, frame: MamboFrame) -> bytes:
            return ble.pack(wire.BLE_NOTIFIES[frame.buffer], super().pack(frame)[1:])

        def unpack(self, piece: bytes) -> list[MamboFrame]:
            frames = []
            for uuid, value in ble.Unpacker().feed(piece):
                if uuid in buffers:
                    frames += super().unpack(bytes([buffers[uuid]]) + value)
            return frames

    emulator = MamboEmulator(clock, OverTheAir(), task)
    return emulator, ble.backend(emulator.wire.connect, services)
