"""A rehabilitation robot's controller, with a patient's hand on its grip."""

import math
from collections.abc import Sequence

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.pdu import register_message as pdu

from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import Heard, RobotEmulator
from . import wire as rehab
from .modbus import ModbusCodec, NotModbusError
from .paths import ClosedPath
from .wire import CommandBlock, ErrorCode, PanelBits, StatusBlock, Trajectory

BRAKING_S = 0.1
SPASM_N = 150.0
PUSH_EVERY_S = 4.0

_CAUSES = {
    "total-stop": ErrorCode.TOTAL_STOP,
    "power-loss": ErrorCode.POWER,
    "controller-fault": ErrorCode.DRIVE,
}


class RehabEmulator(RobotEmulator):
    """Its truth: `x`, `y`, `speed` and `force` in metres and newtons, `moving` and `error`.

    Ending a fault also presses the panel's acknowledge button, as the therapist would.
    """

    faults = ("too-much-force", *_CAUSES, "key-off", "bad-telemetry", "frozen", "mute")
    defects = ("runs-on",)  # a welded contactor: once it moves, nothing stops it

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._faults: set[str] = set()
        self._command = CommandBlock()
        self._error = ErrorCode.NONE
        self._heartbeat_lost = False
        self._at = clock.now()
        self._began = self._until = -math.inf  # the span in which it may run
        self._angle = math.pi / 2  # on the circle
        self._track: ClosedPath | None = None
        self._way = 0.0  # metres along the track
        self._speed = self._braking = 0.0  # mm/s and mm/s²
        self._scan = 0

    async def serve(self, link: Link) -> None:
        codec = ModbusCodec(server=True)
        try:
            while True:
                codec.receive(await link.read())
                while request := codec.next_message():
                    reply = self._answer(request)
                    reply.dev_id, reply.transaction_id = request.dev_id, request.transaction_id
                    if "mute" not in self._faults:
                        link.write(codec.encode(reply))
        except NotModbusError:
            link.close()

    def truth(self) -> dict[str, float | bool]:
        self._catch_up()
        radius = self._command.radius_mm / 1000
        x, y = radius * math.cos(self._angle), radius * math.sin(self._angle)
        if self._track and self._command.trajectory >= Trajectory.PATH_FORWARDS:
            x, y = self._track.at(self._way)
        return {
            "moving": self._speed > 0,
            "x": x,
            "y": y,
            "speed": self._speed / 1000,
            "force": self._force(),
            "error": bool(self._error),
        }

    def inject(self, fault: str, active: bool) -> None:
        if fault not in (*self.faults, *self.defects):
            super().inject(fault, active)
        self._catch_up()
        self._faults = self._faults | {fault} if active else self._faults - {fault}
        if not active:
            self._error = ErrorCode.NONE
        if fault == "runs-on" and not active and self._until == -math.inf:
            self._braking = self._speed / BRAKING_S
        self._watch()

    # The registers

    def _answer(self, request: ModbusPDU) -> ModbusPDU:
        address, count = request.address, request.count
        if type(request) is pdu.ReadHoldingRegistersRequest:
            if address < rehab.STATUS_ADDRESS:
                first, block = address - rehab.COMMAND_ADDRESS, list(self._command)
            else:
                first, block = address - rehab.STATUS_ADDRESS, self._status().registers()
            if 0 < count <= len(block) - first:
                return pdu.ReadHoldingRegistersResponse(registers=block[first : first + count])
        elif type(request) is not pdu.WriteMultipleRegistersRequest:
            return ExceptionResponse(request.function_code, ExcCodes.ILLEGAL_FUNCTION)
        elif (address, len(request.registers)) == (rehab.COMMAND_ADDRESS, rehab.COMMAND_SIZE):
            self._obey(request.registers)
            return pdu.WriteMultipleRegistersResponse(address=address, count=count)
        elif address == rehab.PATH_ADDRESS:
            if not (points := rehab.path_points(request.registers)):
                return ExceptionResponse(request.function_code, ExcCodes.ILLEGAL_VALUE)
            self._catch_up()
            self._stop()
            self._track = ClosedPath(points)
            return pdu.WriteMultipleRegistersResponse(address=address, count=count)
        return ExceptionResponse(request.function_code, ExcCodes.ILLEGAL_ADDRESS)

    def _obey(self, registers: Sequence[int]) -> None:
        self._catch_up()
        now, command = self._at, CommandBlock(*registers)
        beats, self._command = command.heartbeat != self._command.heartbeat, command
        highest = Trajectory.PATH_BACKWARDS if self._track else Trajectory.ANTICLOCKWISE
        valid = command.trajectory <= highest and all(command[1:])
        if command.enable != 1 or not valid:
            self._heartbeat_lost = False
            self._stop()
            self.hear(Heard(now, "halt"))
        elif beats:
            if self._is_ready() and not self._heartbeat_lost:
                self._began = self._began if now < self._until else now
                self._until = now + command.lease_ms / 1000
            self.hear(Heard(now, "move", "move", command.lease_ms / 1000))
        self._watch()

    def _status(self) -> StatusBlock:
        truth = self.truth()
        self._watch()
        if "frozen" not in self._faults:
            self._scan = (self._scan + 1) & 0xFFFF
        lit = {
            PanelBits.READY: self._is_ready(),
            PanelBits.ERROR: self._error,
            PanelBits.KEY: "key-off" not in self._faults,
            PanelBits.TOTAL_STOP: "total-stop" in self._faults,
            PanelBits.POWER: "power-loss" not in self._faults,
            PanelBits.MOVING: truth["moving"],
            PanelBits.HEARTBEAT_LOST: self._heartbeat_lost,
        }
        x, y, speed = (round(truth[key] * 1000) for key in ("x", "y", "speed"))
        force = 0xFFFF if "bad-telemetry" in self._faults else round(truth["force"] * 10)
        panel = sum(bit for bit, on in lit.items() if on)
        return StatusBlock(rehab.VERSION, self._scan, panel, self._error, x, y, speed, force)

    # The controller's own guards

    def _is_ready(self) -> bool:
        return not self._error and not self._faults & {"key-off", "frozen"}

    def _watch(self) -> None:
        causes = [error for fault, error in _CAUSES.items() if fault in self._faults]
        if 0 < self._command.force_limit_dn < self._force() * 10:
            causes.append(ErrorCode.FORCE)
        if causes and not self._error:
            self._error = causes[0]
        if not self._is_ready():
            self._stop()

    def _stop(self) -> None:
        if self._until > -math.inf:
            self._until, self._braking = -math.inf, self._speed / BRAKING_S

    # The physics

    def _catch_up(self) -> None:
        now, command = self.clock.now(), self._command
        if self._until > -math.inf:
            self._run(min(now, self._until), command.speed_mm_s, command.ramp_mm_s2)
            if now < self._until:
                return
            self._heartbeat_lost = True
            self._stop()
        self._run(now, self._speed if "runs-on" in self._faults else 0, self._braking)

    def _run(self, until: float, target: float, rate: float) -> None:
        """Ramp towards the target speed, and go on at it."""
        seconds, self._at = until - self._at, until
        change = target - self._speed
        ramp_s = abs(change) / rate if rate else 0.0
        reached = target if ramp_s <= seconds else self._speed + change * seconds / ramp_s
        ramp_s = min(ramp_s, seconds)
        way_mm = (self._speed + reached) / 2 * ramp_s + reached * (seconds - ramp_s)
        self._speed = reached
        sign = -1 if self._command.trajectory == Trajectory.CLOCKWISE else 1
        self._angle += sign * way_mm / max(self._command.radius_mm, 1)
        sign = 1 if self._command.trajectory == Trajectory.PATH_FORWARDS else -1
        self._way += sign * way_mm / 1000

    def _force(self) -> float:
        """The hand rests on the grip, and pushes along now and then while it is guided."""
        if "too-much-force" in self._faults:
            return SPASM_N
        if self._at >= self._until:
            return 2.0
        return 2 + 10 * math.sin(math.pi * (self._at - self._began) / PUSH_EVERY_S) ** 2
