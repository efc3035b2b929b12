"""Makes a plan's faults happen in a running session."""

import asyncio
import errno
import os
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, cast

from ...actors.feature import FeatureActor
from ...protocols.messages import Notice, Operator
from ...robots.context import SessionContext
from ...runtime.errors import InputError, suggest
from ..live import LiveSession
from .headset import FaultyDevice
from .plan import HEADSET_FAULTS, LINK_FAULTS, OPERATOR_FAULTS, PROGRAM_FAULTS, Fault, FaultPlan

CORE_ACTORS = ("device", "buffer", "feature", "classifier", "safety", "robot")
AT_A_KEY = {
    "a short dropout": Fault(kind="silence", seconds=0.6),
    "unplug the headset": Fault(kind="unplug", seconds=4),
    "loose electrodes": Fault(kind="loose", seconds=0.5),
    "crash the classifier": Fault(kind="crash", target="classifier"),
    "hang the gate": Fault(kind="hang", target="safety"),
    "cut the robot's link": Fault(kind="robot-unplug", seconds=2),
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
        self.kinds += (*LINK_FAULTS, *emulator.faults) if emulator else ()
        self.actors = CORE_ACTORS + ("recorder",) * live.session.output.record
        self.listeners: list[Callable[[Fault, bool], None]] = []  # told of each start and end
        self.active: list[Fault] = []
        plan.check(self.kinds, (*CORE_ACTORS, "recorder", "server"))
        self._live = live
        self._faults = plan.faults(self.kinds, self.actors)
        self._headset = live.device = FaultyDevice(live.device, live.clock, plan)
        if plan.fault or plan.random:
            live.tasks["faults"] = self._follow_plan

    def offer_keys(self) -> None:
        """Let the dashboard's digit keys inject a few faults."""
        offered = {name: fault for name, fault in AT_A_KEY.items() if fault.kind in self.kinds}

        def inject(request: Mapping[str, Any]) -> None:
            if (name := str(request.get("fault"))) not in offered:
                raise InputError(f"There is no fault {name!r:.40}. {suggest(name, offered)}")
            self.inject(offered[name].model_copy())

        self._live.context.requests["inject"] = inject
        self._live.context.panels["faults"] = lambda: list(offered)

    def inject(self, fault: Fault) -> None:
        self._live.context.bus.publish(Notice("warning", "faults", f"injected: {fault}"))
        asyncio.get_running_loop().call_later(fault.seconds, self._set, fault, False)
        self._set(fault, True)
        self._strike(fault)

    async def _follow_plan(self, context: SessionContext) -> None:
        for fault in self._faults:
            await self._live.reach(fault.at)
            self.inject(fault)

    def _strike(self, fault: Fault) -> None:
        """What happens once, at the fault's start."""
        live = self._live
        worker = live.workers().get(fault.target or "")
        actor = worker.actor if worker and worker.state == "running" else None
        match fault.kind:
            case "crash" if actor:
                actor.spawn(_crash())
            case "hang" if actor:
                actor.freeze()
            case "stall":
                live.clock.stall(fault.seconds)
            case "emergency-stop":
                live.mail.gate.send_priority(Operator("stop"))
            case "lost-dashboard":
                live.handler.dashboard_lost("the dashboard was lost")

    def _set(self, fault: Fault, begins: bool) -> None:
        """What lasts. Faults of one kind may overlap, so the state follows from all that hold."""
        self.active = (
            [*self.active, fault] if begins else [f for f in self.active if f is not fault]
        )
        for listener in self.listeners:
            listener(fault, begins)
        live, kind, emulator = self._live, fault.kind, self._live.robot.emulator
        held = next((other for other in self.active if other.kind == kind), None)
        if kind in HEADSET_FAULTS:
            self._headset.suffer([other for other in self.active if other.kind in HEADSET_FAULTS])
        elif kind == "slow-decoder":
            if isinstance(actor := live.workers()["feature"].actor, FeatureActor):
                actor.delay_s = held.amount if held else 0.0
        elif kind == "slow-disk" and live.writer:
            live.writer.delay_s = held.amount if held else 0.0
        elif kind == "full-disk" and live.writer:
            file = live.writer.file
            file = file.file if isinstance(file, _FullDisk) else file
            live.writer.file = cast(BinaryIO, _FullDisk(file)) if held else file
        elif kind == "hidden-page":
            live.context.hold("faults", "the stimulus page is hidden" if held else None)
        elif emulator and kind == "robot-unplug":
            (emulator.wire.unplug if held else emulator.wire.plug)()
        elif emulator and kind == "robot-delay":
            emulator.wire.delay_s = held.amount if held else 0.0
        elif emulator and kind in emulator.faults:
            emulator.inject(kind, held is not None)


async def _crash() -> None:
    raise InjectedCrash("an injected fault")
