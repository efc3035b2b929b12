"""An emulated Tello. It assumes the worst of what the SDK leaves open: its sticks stay put."""

import asyncio
import cmath
import math
import re
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from ...runtime.clock import Clock
from ...runtime.link import Link
from ...runtime.serve import cannot_listen
from ..base import Heard
from ..drone.emulator import DroneEmulator
from ..drone.fetch import FetchTask
from ..drone.physics import DroneBody, tilt_for
from . import wire
from .watchdog import GRACE_S
from .wire import CENTRED, OK, RcSticks

Send = Callable[[bytes], None]

_STATE_S = 0.1
_STEP_S = 0.02
_SPIN_UP_S = 1.5
_LATE_S = 0.4
_EMPTY_BATTERY = 10.0
_ERROR = b"error"
_NO_TEXT = bytes.fromhex("cc5800 7c8856 00")
_RC = re.compile(rb"rc" + rb" (-?(?:100|\d\d?))" * 4)
_TURN = re.compile(rb"(cw|ccw) (\d{1,3})")
# The motions of each stick: negative, then positive.
_MOTIONS = (("left", "right"), ("backward", "forward"), ("down", "up"), ("turn-left", "turn-right"))
_FULL_STICK = {
    "MaxAltitude": 10.0,
    "MaxTilt": tilt_for(1.0),
    "MaxVerticalSpeed": 1.0,
    "MaxRotationSpeed": 100.0,
}


class TelloEmulator(DroneEmulator):
    faults = (*DroneEmulator.faults, "lost-acks")

    def __init__(self, clock: Clock, task: FetchTask | None = None) -> None:
        self._now = self._commanded_at = clock.now()
        body = DroneBody(self._now, dict(_FULL_STICK), stick_hold_s=math.inf)
        super().__init__(clock, body, task)
        self.watchdog_at = math.inf  # when EmulatedWatchdog centres the sticks
        self._link: Link | None = None
        self._in_sdk_mode = False
        self._lift_at = math.inf
        self._motor_s = 0.0
        self._owed: tuple[Callable[[], bool], Send] | None = None  # an "ok", once it is done

    def truth(self) -> dict[str, float | bool]:
        self.advance()
        body = self.body
        return {
            "moving": body.driven,
            "airborne": body.state != "landed",
            "x": body.place.real,
            "y": body.place.imag,
            "z": body.height,
            "heading": body.heading,
            "battery": self.battery,
        }

    def inject(self, fault: str, active: bool) -> None:
        self.advance()
        super().inject(fault, active)

    async def serve(self, link: Link) -> None:
        """The one wire carries the replies and the state."""
        self._link, due = link, self.clock.now()
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(due - self.clock.now()):
                    datagram = await link.read()
                self._receive(datagram, link.write)
            if self.clock.now() >= due - 1e-3:
                due = self.clock.now() + _STATE_S
                self._report(link.write)

    async def serve_network(self, host: str, port: int, ready: Callable[[int], None]) -> None:
        """Be a drone on a real network. The state goes to the host that last said `command`."""
        receive, controller = self._receive, None

        class CommandPort(asyncio.DatagramProtocol):
            def datagram_received(self, data: bytes, addr: tuple[Any, ...]) -> None:
                nonlocal controller
                if data == wire.ENTER_SDK:
                    controller = (addr[0], wire.STATE_PORT)
                receive(data, lambda reply: transport.sendto(reply, addr))

        try:
            transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                CommandPort, (host, port), family=socket.AF_INET
            )
        except OSError as error:
            raise cannot_listen(host, port, error) from error
        with closing(transport):
            ready(transport.get_extra_info("sockname")[1])
            while True:
                await self.clock.sleep(_STATE_S)
                self._report(lambda state: transport.sendto(state, controller))

    def advance(self) -> None:
        now, body = self.clock.now(), self.body
        while self._now < now and (body.state != "landed" or self._lift_at < math.inf):
            then = min(now, self._now + _STEP_S)
            body.advance(then)
            self._motor_s += then - self._now
            self._now = then
            if then >= self._lift_at:
                self._lift_at = math.inf
                body.take_off()
            if then >= self.watchdog_at:
                self.watchdog_at = math.inf
                if self._link and self._link.is_open and "deaf" not in self.active_faults:
                    self._steer(CENTRED)
            if then - self._commanded_at >= wire.LANDS_AFTER_S:
                self._land()
        self._now = now
        body.advance(now)

    def _receive(self, command: bytes, send: Send) -> None:
        self.advance()
        if "deaf" in self.active_faults:
            return
        self._in_sdk_mode |= command == wire.ENTER_SDK
        if self._in_sdk_mode:
            self._commanded_at = self._now
            answer = self._obey(command)
            if callable(answer):
                self._owed = (answer, send)
            elif answer:
                self._reply(answer, send)

    def _obey(self, command: bytes) -> bytes | Callable[[], bool] | None:
        """The reply, or the test for when to say "ok"."""
        body, now = self.body, self._now
        running = body.state != "landed" or self._lift_at < math.inf
        if command == wire.ENTER_SDK:
            return OK
        if command == wire.ASK_BATTERY:  # a drone that is busy does not answer
            return None if self._owed else b"%d\r\n" % math.ceil(self.battery)
        if sticks := _RC.fullmatch(command):
            return self._steer(RcSticks(*map(int, sticks.groups())))
        if command == wire.TAKEOFF:
            self.hear(Heard(now, "once", "takeoff"))
            if running or self.battery < _EMPTY_BATTERY or "no-takeoff" in self.active_faults:
                return _ERROR
            self._lift_at = now + _SPIN_UP_S
            return lambda: body.state in ("hovering", "flying")
        if command == wire.LAND:
            self.hear(Heard(now, "land", "land"))
            if not running or body.state == "landing" or not self._land():
                return _ERROR
            return lambda: body.state == "landed"
        if command == wire.EMERGENCY:
            self.hear(Heard(now, "cut"))
            self._lift_at, self._owed = math.inf, None
            return body.cut_motors()
        if turn := _TURN.fullmatch(command):
            name = "turn-around" if command == wire.TURN_AROUND else command.decode()
            self.hear(Heard(now, "once", name))
            if body.state != "hovering" or self._owed:
                return b"error Not joystick" if running else b"error Motor stop"
            body.turn(int(turn[2]) * (1 if turn[1] == b"cw" else -1))
            return lambda: not body.turning
        return b"unknown command: " + command[:40]

    def _steer(self, sticks: RcSticks) -> None:
        self.body.steer(sticks.right, sticks.forward, sticks.clockwise, sticks.up)
        names = [pair[by > 0] for pair, by in zip(_MOTIONS, sticks, strict=True) if by]
        self.hear(Heard(self._now, "move" if names else "halt", "+".join(names)))

    def _land(self) -> bool:
        if obeys := "no-landing" not in self.active_faults:
            self._lift_at, self._owed = math.inf, None
            self.body.steer(0, 0, 0, 0)
            self.body.land()
        return obeys

    def _reply(self, reply: bytes, send: Send) -> None:
        faults = self.active_faults
        if "mute" in faults or ("lost-acks" in faults and reply == OK):
            return
        if "late-acks" not in faults:
            send(reply)
        if faults & {"late-acks", "duplicate-acks"}:
            asyncio.get_running_loop().call_later(_LATE_S, send, reply)

    def _report(self, send: Send) -> None:
        self.advance()
        if self._owed and self._owed[0]():
            self._reply(OK, self._owed[1])
            self._owed = None
        if self._in_sdk_mode and "mute" not in self.active_faults:
            if "unknown-events" in self.active_faults:
                send(_NO_TEXT)
            send(self._state())

    def _state(self) -> bytes:
        body, bad = self.body, "bad-telemetry" in self.active_faults
        speed = 10 * body.velocity * cmath.rect(1, -math.pi / 2)
        fields = {
            "pitch": 0,
            "roll": 0,
            "yaw": round((90 - body.heading + 180) % 360 - 180),
            "vgx": round(speed.real),
            "vgy": round(-speed.imag),
            "vgz": 0,
            "templ": 60,
            "temph": 63,
            "tof": max(wire.TOF_FLOOR, round(100 * body.height)),
            "h": "nan" if bad else 10 * round(10 * body.height),
            "bat": 255 if bad else math.ceil(self.battery),
            "baro": f"{200 + body.height:.2f}",
            "time": int(self._motor_s),
            "agx": "0.00",
            "agy": "0.00",
            "agz": "-1000.00",
        }
        return "".join(f"{key}:{value};" for key, value in fields.items()).encode() + b"\r\n"


class EmulatedWatchdog:
    """Stands in for the watchdog process at `tello:sim`, whose time may be virtual.

    Like the process, it acts while the program is paused, and not through a link that is cut.
    """

    alive = True

    def __init__(self, emulator: TelloEmulator) -> None:
        self._emulator = emulator

    def tell(self, lease_s: float | None, down: bool) -> None:
        self._emulator.advance()
        left_s = math.inf if lease_s is None else lease_s + GRACE_S
        self._emulator.watchdog_at = self._emulator.clock.now() + left_s

    def close(self) -> None:
        self.tell(None, True)
