"""The rehabilitation robot: `rehab:sim`, and `rehab://HOST:PORT` over Modbus TCP."""

import asyncio
import itertools
from pathlib import Path

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, WriteMultipleRegistersRequest

from ...protocols.messages import Halt, Permit, Telemetry
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ..base import Report, RobotKind
from ..context import SessionContext
from ..linked import LinkedRobot
from ..page_view import PageView
from . import wire as rehab
from .emulator import RehabEmulator
from .envelope import RehabEnvelope
from .modbus import ModbusCodec, NotModbusError
from .paths import points_of
from .report import findings
from .settings import LEFT, MOVE, RIGHT, RehabSettings
from .therapy import Therapy
from .wire import CommandBlock, PanelBits, StatusBlock, Trajectory

POLL_S = 0.1
REPLY_S = 0.3  # a later reply would tell of a force that is too old to act on


class _RefusedError(LinkError):
    """The controller answered with a Modbus exception."""


class RehabRobot(LinkedRobot):
    """Only a permit beats the heart, so the controller stops when permits do.

    An order is written at once, whatever replies are still owed.
    """

    default_port = 502

    def __init__(self, uri: Uri, settings: RehabSettings, clock: Clock) -> None:
        super().__init__(uri, clock, RehabEmulator)
        if not (uri.is_sim or uri.is_network):
            raise InputError(f"{uri} is not an address. Write rehab://HOST:PORT or rehab:sim.")
        self._settings = settings
        self._unit = settings.unit
        self._path: list[int] = []  # its registers, unless it is the controller's own circle
        onward, back = Trajectory.CLOCKWISE, Trajectory.ANTICLOCKWISE
        if settings.path != "circle":
            onward, back = Trajectory.PATH_FORWARDS, Trajectory.PATH_BACKWARDS
        usual = onward if settings.direction == "clockwise" else back
        self._trajectories = {MOVE: usual, RIGHT: onward, LEFT: back}
        self._therapy = Therapy(settings)
        self._stop = CommandBlock(
            ramp_mm_s2=round(1000 * settings.max_speed / settings.ramp_seconds),
            trajectory=usual,
            radius_mm=round(1000 * settings.radius),
            force_limit_dn=round(10 * settings.max_force),
        )
        self._codec = ModbusCodec(server=False)
        self._transactions = itertools.count()
        self._heartbeats = itertools.count(1)
        self._owed: dict[int, tuple[float, int]] = {}  # transaction -> deadline, function code
        self._may_be_moving = False

    def join(self, context: SessionContext) -> None:
        """The path's file is read here, so that a replay does not need it."""
        settings = self._settings
        if settings.path != "circle":
            self._path = rehab.path_registers(points_of(settings.path, settings.radius))
        context.views["therapy"] = PageView(Path(__file__).with_name("page"))

    async def connect(self) -> None:
        await super().connect()
        self._codec, self._owed = ModbusCodec(server=False), {}
        await self._poll()  # nothing is written to a device that does not know the map
        if self._path:
            self.order(Halt())
            self._ask(
                WriteMultipleRegistersRequest(address=rehab.PATH_ADDRESS, registers=self._path)
            )
            try:
                await self._poll()  # replies come in order, so this waits for the path's
            except _RefusedError:
                raise InputError(
                    'The robot\'s controller refused the path. Set robot.path = "circle", or '
                    "have its path table programmed (docs/developers/rehab-controller.md)."
                ) from None

    async def listen(self, report: Report) -> None:
        while True:
            due = self._clock.now() + POLL_S
            status = await self._poll()
            self._may_be_moving = bool(self._owed or status.panel & PanelBits.MOVING)
            report(Telemetry(status.values()))
            while await self._reply(until=due):
                pass

    def order(self, order: Permit | Halt) -> None:
        command = self._stop._replace(heartbeat=next(self._heartbeats) & 0xFFFF)
        lease_ms = round(1000 * (order.until - self._clock.now())) if type(order) is Permit else 0
        if isinstance(order, Permit) and lease_ms > 0:
            self._may_be_moving = True
            # A halt keeps the direction, or the controller would reverse while it brakes.
            trajectory = self._trajectories[order.command]
            self._stop = self._stop._replace(trajectory=trajectory)
            command = command._replace(trajectory=trajectory)
            speed_mm_s = round(1000 * order.speed)
            command = command._replace(enable=1, lease_ms=lease_ms, speed_mm_s=speed_mm_s)
        self._ask(WriteMultipleRegistersRequest(address=rehab.COMMAND_ADDRESS, registers=command))

    async def settle(self) -> None:
        while self._may_be_moving:
            await self._clock.sleep(POLL_S / 4)

    async def conduct(self, stage: SessionContext) -> None:
        await self._therapy.conduct(stage)

    def _ask(self, request: ModbusPDU) -> None:
        request.dev_id, request.transaction_id = self._unit, next(self._transactions) % 0xFFFF + 1
        self._owed[request.transaction_id] = (self._clock.now() + REPLY_S, request.function_code)
        self._write(self._codec.encode(request))

    async def _poll(self) -> StatusBlock:
        request = ReadHoldingRegistersRequest(address=rehab.STATUS_ADDRESS, count=rehab.STATUS_SIZE)
        self._ask(request)
        reply = None
        while not reply or reply.transaction_id != request.transaction_id:
            reply = await self._reply(until=self._clock.now() + REPLY_S)
        if len(reply.registers) != rehab.STATUS_SIZE or reply.registers[0] != rehab.VERSION:
            raise LinkError("the controller does not have neurohelm's register map")
        return StatusBlock.from_registers(reply.registers)

    async def _reply(self, until: float) -> ModbusPDU | None:
        """The next reply, or None if none comes in time and none is overdue."""
        while not (reply := self._next_message()):
            deadline = min((deadline for deadline, _ in self._owed.values()), default=until + 1)
            try:
                async with asyncio.timeout(min(until, deadline) - self._clock.now()):
                    self._codec.receive(await self._read())
            except TimeoutError:
                if deadline <= until:
                    raise LinkError("the controller does not answer in time") from None
                return None
        deadline, function = self._owed.pop(reply.transaction_id, (0, None))
        if function != reply.function_code & 0x7F:
            raise LinkError("the controller sent a reply that was not asked for")
        if reply.isError():
            raise _RefusedError(
                f"the controller refused with Modbus exception {reply.exception_code}"
            )
        if self._clock.now() > deadline:
            raise LinkError("the controller's reply is too old")
        return reply

    def _next_message(self) -> ModbusPDU | None:
        try:
            return self._codec.next_message()
        except NotModbusError:
            raise LinkError("the controller sent something that is not Modbus TCP") from None


REHAB = RobotKind(
    RehabSettings, lambda _, settings: RehabEnvelope(settings), RehabRobot, report=findings
)
