"""What the control server's requests do in a running session."""

import asyncio
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..protocols import control
from ..protocols.messages import Fault, GateStep, Notice, Operator, Threshold
from ..runtime.errors import InputError, suggest
from ..runtime.supervisor import Supervisor, Worker

if TYPE_CHECKING:
    from .live import LiveSession

GATE_ANSWER_S = 1.0


class ControlHandler:
    def __init__(self, live: "LiveSession") -> None:
        self.arm_on_attach = False
        self._live = live

    async def answer(self, request: Mapping[str, Any]) -> Mapping[str, Any]:
        live = self._live
        match request.get("op"):
            case "status":
                pass
            case "snapshot":
                return self._snapshot(request.get("cursor"))
            case "arm" | "disarm" | "stop" | "reset" | "cut-motors" as action:
                await self.order(Operator(action))
            case "detach":
                await self.order(Operator("disarm"))
            case "drive":
                await self.order(Operator("drive", self._command(request.get("command"))))
            case "speed":
                await self.order(Operator("speed", value=_positive(request.get("value"))))
            case "threshold":
                value = live.threshold = _positive(request.get("value"))
                live.mail.classifier.send_priority(Threshold(value))
                live.context.bus.publish(Notice("info", "operator", f"threshold set to {value:g}"))
            case "quit":
                live.quit("the operator quit")
            case str(op) if op in live.context.requests:
                reply = live.context.requests[op](request) or {}
                return {**live.monitor.status(), **reply}
            case op:
                raise InputError(f"Unknown op {op!r:.40}.")
        return live.monitor.status()

    async def order(self, order: Operator) -> None:
        """Returns once the gate has acted."""
        live, heard = self._live, asyncio.Event()
        self.arm_on_attach &= order.action not in ("stop", "disarm", "cut-motors")
        unsubscribe = live.context.bus.subscribe(
            GateStep, lambda s: s.event is order and heard.set()
        )
        live.mail.gate.send_priority(order)
        try:
            async with asyncio.timeout(GATE_ANSWER_S):
                await heard.wait()
        except TimeoutError:
            raise InputError(
                "The gate is restarting. It will take the order when it is back."
            ) from None
        finally:
            unsubscribe()

    def dashboard_attached(self) -> None:
        if self.arm_on_attach:
            self.arm_on_attach = False
            self._live.mail.gate.send_priority(Operator("arm-when-ready"))

    def dashboard_lost(self, how: str) -> None:
        self._live.mail.gate.send_priority(Fault(how))

    def _command(self, command: object) -> str:
        known = ["halt", *self._live.gate.envelope.commands]
        if not isinstance(command, str) or command not in known:
            raise InputError(
                f"The robot has no command {command!r:.40}. {suggest(str(command), known)}"
            )
        return command

    def _snapshot(self, cursor: object) -> dict[str, Any]:
        live, monitor = self._live, self._live.monitor
        match cursor:
            case [int(chunks), int(lines)]:
                view = monitor.view(chunks, lines)
            case _:
                view = monitor.view(0, 0)
        about: control.About = {
            "session": live.session.name,
            "paradigm": live.session.decoder.paradigm,
            "device": live.session.device.uri,
            "robot": live.session.robot.uri,
            "recording": live.writer and str(live.writer.path),
            "commands": {label: str(plan) for label, plan in live.plans.items()},
            "keys": dict(live.gate.envelope.keys),
            "requests": list(live.context.requests),
        }
        return {
            **view,
            "about": about,
            "actors": _actors(live.tree),
            "counts": live.counts(),
            "panels": {name: panel() for name, panel in live.context.panels.items()},
        }


def _positive(value: object) -> float:
    if not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"The value must be a number above 0, not {value!r:.40}.")
    return float(value)


def _actors(tree: Supervisor) -> list[control.ActorView]:
    rows: list[control.ActorView] = []
    for depth, node in tree.walk():
        mailbox = node.actor.mailbox if isinstance(node, Worker) and node.actor else None
        rows.append(
            {
                "name": node.name,
                "depth": depth,
                "state": node.state,
                "strategy": node.strategy.value if isinstance(node, Supervisor) else None,
                "restarts": node.restarts,
                "queued": None if mailbox is None else len(mailbox),
                "capacity": None if mailbox is None else mailbox.capacity,
                "dropped": None if mailbox is None else mailbox.dropped,
            }
        )
    return rows
