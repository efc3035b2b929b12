"""Makes a plan's faults happen in a running session."""

import asyncio
import errno
import math
import os
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, cast

from ...actors.device import DeviceActor
from ...actors.feature import FeatureActor
from ...actors.robot import RobotActor
from ...actors.support.recorder import RecorderActor, RecordingWriter
from ...headsets.paced import PacedEmulator
from ...protocols.messages import Notice, Operator, Permit
from ...robots.context import SessionContext
from ...runtime.actor import Actor, PeriodicActor
from ...runtime.clock import Clock
from ...runtime.errors import InputError, suggest
from ..live import LiveSession
from .headset import FaultyDevice
from .plan import (
    EMULATED_HEADSET_FAULTS,
    HEADSET_FAULTS,
    LINK_FAULTS,
    OPERATOR_FAULTS,
    PROGRAM_FAULTS,
    FaultPlan,
    PlannedFault,
)

CORE_ACTORS = ("device", "buffer", "feature", "classifier", "safety", "robot")
_OF_THE_HEADSET = (*HEADSET_FAULTS, *EMULATED_HEADSET_FAULTS)
AT_A_KEY = {
    "a short dropout": PlannedFault(kind="silence", seconds=0.6),
    "unplug the headset": PlannedFault(kind="unplug", seconds=4),
    "loose electrodes": PlannedFault(kind="loose", seconds=0.5),
    "crash the classifier": PlannedFault(kind="crash", target="classifier"),
    "hang the gate": PlannedFault(kind="hang", target="safety"),
    "cut the robot's link": PlannedFault(kind="robot-unplug", seconds=2),
}


class InjectedCrash(Exception):
    pass


class _FullDisk:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def write(self, data: memoryview) -> int:
        self.file.write(data[: len(data) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)


class Injector:
    """Joins a session that has not started yet."""

    def __init__(self, live: LiveSession, plan: FaultPlan) -> None:
        emulator = live.robot.emulator
        self.kinds = (*HEADSET_FAULTS, *PROGRAM_FAULTS, *OPERATOR_FAULTS)
        if isinstance(live.device.emulator, PacedEmulator):
            self.kinds += EMULATED_HEADSET_FAULTS
        own = (*emulator.faults, *emulator.defects) if emulator else ()
        self._robots_own = {f"robot-{k}" if k in self.kinds else k: k for k in own}
        self.kinds += (*LINK_FAULTS, *self._robots_own) if emulator else ()
        self.actors = CORE_ACTORS + ("recorder",) * live.session.output.record
        self.listeners: list[
            Callable[[PlannedFault, bool], None]
        ] = []  # told of each start and end
        self.active: list[PlannedFault] = []
        plan.check(self.kinds, (*CORE_ACTORS, "recorder", "server"))
        self._live = live
        self._writer: RecordingWriter | None = None
        self._faults = plan.faults(self.kinds, self.actors)
        timeout_s = live.session.safety.signal_timeout
        self._headset = live.wrap_device(lambda it: FaultyDevice(it, live.clock, plan, timeout_s))
        if plan.fault or plan.random:
            live.add_task("faults", self._follow_plan)

    def offer_keys(self) -> None:
        """Let the dashboard's digit keys inject a few faults."""
        offered = {name: fault for name, fault in AT_A_KEY.items() if fault.kind in self.kinds}

        def inject(request: Mapping[str, Any]) -> None:
            if (name := str(request.get("fault"))) not in offered:
                raise InputError(f"There is no fault {name!r:.40}. {suggest(name, offered)}")
            self.inject(offered[name].model_copy())

        self._live.context.requests["inject"] = inject
        self._live.context.panels["faults"] = lambda: list(offered)

    def inject(self, fault: PlannedFault) -> None:
        self._live.context.bus.publish(Notice("warning", "faults", f"injected: {fault}"))
        if not fault.forever:
            asyncio.get_running_loop().call_later(fault.seconds, self._set, fault, False)
        self._set(fault, True)
        self._strike(fault)

    async def _follow_plan(self, context: SessionContext) -> None:
        for fault in self._faults:
            await self._live.reach(fault.at)
            self.inject(fault)

    def _strike(self, fault: PlannedFault) -> None:
        """What happens once, at the fault's start."""
        live = self._live
        worker = live.workers().get(fault.target or "")
        actor = worker.actor if worker and worker.state == "running" else None
        match fault.kind:
            case "crash" if actor:
                actor.spawn(_crash())
            case "hang" if isinstance(actor, DeviceActor):
                self._headset.hang()
            case "hang" if actor:
                hang(actor)
            case "stall":
                live.clock.stall(fault.seconds)
            case "sleep":
                _suspend(live.clock, fault.seconds)
            case "emergency-stop":
                live.order(Operator("stop"))
            case "lost-dashboard":
                live.handler.dashboard_lost("the dashboard was lost")

    def _set(self, fault: PlannedFault, begins: bool) -> None:
        """What lasts. Faults of one kind may overlap, so the state follows from all that hold."""
        self.active = (
            [*self.active, fault] if begins else [f for f in self.active if f is not fault]
        )
        for listener in self.listeners:
            listener(fault, begins)
        live, kind, emulator = self._live, fault.kind, self._live.robot.emulator
        if (worker := live.workers().get("recorder")) and isinstance(worker.actor, RecorderActor):
            self._writer = worker.actor.writer
        held = next((other for other in self.active if other.kind == kind), None)
        if kind in _OF_THE_HEADSET:
            self._headset.suffer([other for other in self.active if other.kind in _OF_THE_HEADSET])
        elif kind == "slow-decoder":
            if isinstance(actor := live.workers()["feature"].actor, FeatureActor):
                delay(actor, "extract", held.amount if held else 0.0)
        elif kind == "slow-disk" and self._writer:
            delay(self._writer, "write", held.amount if held else 0.0)
        elif kind == "full-disk" and self._writer:
            file = self._writer.file
            file = file.file if isinstance(file, _FullDisk) else file
            self._writer.file = cast(BinaryIO, _FullDisk(file)) if held else file
        elif kind == "hidden-page":
            live.context.hold("faults", "the stimulus page is hidden" if held else None)
        elif emulator and kind == "robot-unplug":
            (emulator.wire.unplug if held else emulator.wire.plug)()
        elif emulator and kind == "robot-delay":
            emulator.wire.delay_s = held.amount if held else 0.0
        elif emulator and kind in self._robots_own and (begins or not held):
            emulator.inject(self._robots_own[kind], begins)


def _suspend(clock: Clock, seconds: float) -> None:
    """Pause the program, and let the clock count that as the computer's sleep."""
    before = clock.slept
    clock.stall(seconds)
    clock.slept = lambda: before() + seconds


def hang(actor: Actor[Any]) -> None:
    """Make its next piece of work wait for ever. Nothing tells its supervisor."""

    async def never(*_: object) -> None:
        vars(actor).pop(method)  # it holds the actor
        await asyncio.Future()

    method = "tick" if isinstance(actor, PeriodicActor) else "handle"
    setattr(actor, method, never)
    if isinstance(actor, RobotActor):  # an idle one has no next piece of work
        actor.mailbox.send(Permit("", 0.0, until=-math.inf))


def delay(owner: object, method: str, seconds: float) -> None:
    """Make an async method start late, or with 0 on time again."""
    vars(owner).pop(method, None)
    prompt = getattr(owner, method)

    async def late(*arguments: object) -> object:
        await asyncio.sleep(seconds)
        return await prompt(*arguments)

    if seconds:
        setattr(owner, method, late)


async def _crash() -> None:
    raise InjectedCrash("an injected fault")
