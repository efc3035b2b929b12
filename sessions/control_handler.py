"""What the control server's requests do in a running session."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

from ..protocols import control
from ..protocols.messages import Fault, GateStep, Notice, Operator, Threshold
from ..runtime.errors import InputError, suggest
from ..runtime.supervisor import Supervisor, Worker
from .parts import Parts

GATE_ANSWER_S = 1.0
MAX_LABEL = 200
MAX_VALUE = 1e9


class ControlHandler:
    """The operator's side of a session. `describe` gives its tree and its recording's path."""

    def __init__(
        self,
        parts: Parts,
        quit: Callable[[str], None],
        describe: Callable[[], tuple[Supervisor, str | None]],
    ) -> None:
        self.arm_on_attach = False
        self.threshold: float | None = None  # the operator's, once set
        self._parts = parts
        self._quit = quit
        self._describe = describe

    async def answer(self, request: Mapping[str, Any]) -> Mapping[str, Any]:
        parts = self._parts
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
                value = self.threshold = _positive(request.get("value"))
                decider = parts.mail.decisions if parts.session.decisions else parts.mail.classifier
                decider.send_priority(Threshold(value))
                parts.context.bus.publish(Notice("info", "operator", f"threshold set to {value:g}"))
            case "mark":
                if not parts.session.has_headset:
                    raise InputError("A marker needs a signal, and this session has no headset.")
                parts.context.mark(_label(request.get("label")), parts.clock.now())
            case "quit":
                self._quit("the operator quit")
            case str(op) if op in parts.context.requests:
                reply = parts.context.requests[op](request) or {}
                return {**parts.monitor.status(), **reply}
            case op:
                raise InputError(f"Unknown op {op!r:.40}.")
        return parts.monitor.status()

    def send(self, event: Operator | Fault) -> None:
        """Give the gate an order, ahead of all else."""
        if isinstance(event, Fault) or event.action in ("stop", "disarm", "cut-motors"):
            self.arm_on_attach = False
        self._parts.mail.gate.send_priority(event)

    async def order(self, order: Operator) -> None:
        """Returns once the gate has acted."""
        parts, heard = self._parts, asyncio.Event()
        unsubscribe = parts.context.bus.subscribe(
            GateStep, lambda s: s.event is order and heard.set()
        )
        self.send(order)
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
            self.send(Operator("arm-when-ready"))

    def dashboard_lost(self, how: str) -> None:
        self.send(Fault(how))

    def _command(self, command: object) -> str:
        known = ["halt", *self._parts.gate.envelope.commands]
        if not isinstance(command, str) or command not in known:
            raise InputError(
                f"The robot has no command {command!r:.40}. {suggest(str(command)[:40], known)}"
            )
        return command

    def _snapshot(self, cursor: object) -> dict[str, Any]:
        parts, monitor = self._parts, self._parts.monitor
        match cursor:
            case [int(chunks), int(lines)]:
                view = monitor.view(chunks, lines)
            case _:
                view = monitor.view(0, 0)
        tree, recording = self._describe()
        about: control.About = {
            "session": parts.session.name,
            "mode": parts.session.mode,
            "paradigm": parts.session.decoder.paradigm,
            "device": parts.session.device.uri,
            "robot": parts.session.robot.uri,
            "recording": recording,
            "commands": {label: str(plan) for label, plan in parts.plans.items()},
            "keys": dict(parts.gate.envelope.keys),
            "requests": list(parts.context.requests),
        }
        return {
            **view,
            "about": about,
            "actors": _actors(tree),
            "counts": parts.counts(),
            "panels": {name: panel() for name, panel in parts.context.panels.items()},
        }


def _positive(value: object) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or not 0 < value <= MAX_VALUE:
        raise InputError(
            f"The value must be a number above 0 and up to {MAX_VALUE:g}, not {value!r:.40}."
        )
    return float(value)


def _label(label: object) -> str:
    if not (isinstance(label, str) and label.isprintable() and 0 < len(label) <= MAX_LABEL):
        raise InputError(f"A marker is text of 1 to {MAX_LABEL} characters, not {label!r:.40}.")
    return label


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
