"""What a session is made of. Building the parts checks all that can be checked, and opens none."""

from dataclasses import dataclass, field, replace
from typing import Self

from ..actors.buffer import Work
from ..actors.gate.gate import Gate
from ..actors.gate.plans import CommandPlan
from ..actors.support.monitor import Monitor
from ..actors.support.recorder import News
from ..decoding.model import Model
from ..decoding.paradigm import needs_model
from ..decoding.synthetic.person import Person
from ..headsets.base import Device, DeviceContext
from ..protocols.messages import (
    Chunk,
    Condition,
    Features,
    GateEvent,
    Halt,
    Mark,
    Permit,
    StreamInfo,
    Threshold,
    Window,
)
from ..protocols.uri import Uri
from ..robots.base import Robot
from ..robots.context import BackgroundTask, SessionContext
from ..robots.envelope import Envelope
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.event_bus import EventBus
from ..runtime.mailbox import Mailbox
from ..runtime.plugins import load_plugin
from .config import Session
from .decoders import Decoders

ROBOT_TASK, FILE_CUES = "programme", "file-cues"  # the only subscribers that open a move period


class Mailboxes:
    """Stops, halts and faults have priority, and are never pushed out by ordinary messages."""

    def __init__(self) -> None:
        self.device = Mailbox[Mark](256, drop="oldest")
        # A loss here restarts the windows and is reported. The recorder has its own copy.
        self.buffer = Mailbox[Chunk](4096, drop="oldest")
        # Of waiting windows the newest wins.
        self.feature = Mailbox[Work[Window]](64, drop="oldest")
        self.classifier = Mailbox[Work[Features] | Threshold](64, drop="oldest")
        self.decisions = Mailbox[Threshold](8, drop="oldest")
        # Lost messages make the gate hold, since it acts only on what is fresh.
        self.gate = Mailbox[GateEvent](256, drop="oldest")
        # No earlier permit may follow a halt.
        self.robot = Mailbox[Permit | Halt](16, drop="oldest", priority_supersedes=True)
        # Emptied into memory by the clock, however slow the disk. A loss raises an alarm.
        self.recorder = Mailbox[News](65_536, drop="newest")

    def busy(self) -> bool:
        """Whether anything is on its way to the robot."""
        return bool(self.robot or self.gate or self.classifier or self.feature or self.buffer)


@dataclass(frozen=True)
class Subscribers:
    """Each has a name, a mailbox and holds of its own, and may have a task."""

    root: SessionContext
    mail: Mailboxes
    contexts: dict[str, SessionContext] = field(default_factory=dict)
    tasks: dict[str, BackgroundTask] = field(default_factory=dict)

    def context_for(self, name: str) -> SessionContext:
        if name not in self.contexts:
            to_gate = self.mail.gate.send_priority

            def hold(condition: Condition) -> None:
                to_gate(Condition(f"{name}/{condition.source}", condition.problem))

            self.contexts[name] = replace(
                self.root,
                feed=self.root.bus.branch(),
                _holds=hold,
                _cues=to_gate if name in (ROBOT_TASK, FILE_CUES) else lambda _: None,
                _supervisor=[],
            )
        return self.contexts[name]


@dataclass(frozen=True)
class Parts:
    session: Session
    clock: Clock
    mail: Mailboxes
    subscribers: Subscribers
    context: SessionContext  # the session's own
    monitor: Monitor
    person: Person
    device: Device
    robot: Robot
    decoders: Decoders
    plans: dict[str, CommandPlan]
    gate: Gate

    @classmethod
    def build(cls, session: Session, clock: Clock, model: Model | None, decoding: bool) -> Self:
        person = Person(clock, session.demo.seed)
        device_uri, robot_uri = Uri.parse(session.device.uri), Uri.parse(session.robot.uri)
        device_context = DeviceContext(clock, session.device, person.source)
        device: Device = _NoHeadset()
        if session.has_headset:
            device = load_plugin("device", device_uri.scheme)(device_uri, device_context)
        robot = session.robot_kind.driver(robot_uri, session.robot, clock)
        envelope = session.robot_kind.envelope(robot_uri, session.robot)
        decoding = decoding and session.decodes
        lacks_model = model is None and needs_model(session.decoder)
        if lacks_model and decoding and session.robot.needs_decoder:
            raise InputError(
                f"The {session.decoder.paradigm} decoder needs a model. Make one with "
                "`neurohelm calibrate`, or with `neurohelm train` and pass it with --model."
            )
        decoders = Decoders(session, model, decoding and not lacks_model)
        plans = decoders.plans(envelope, robot.real)
        mail = Mailboxes()
        root = SessionContext(clock, EventBus(mail.busy), cued_by_file=session.device.cues)
        root.bus.route(Mark, mail.device.send)
        subscribers = Subscribers(root, mail)
        return cls(
            session=session,
            clock=clock,
            mail=mail,
            subscribers=subscribers,
            monitor=Monitor(subscribers.context_for("monitor")),
            context=subscribers.context_for("session"),
            person=person,
            device=device,
            robot=robot,
            decoders=decoders,
            plans=plans,
            gate=build_gate(session, envelope, plans),
        )

    def counts(self) -> dict[str, int]:
        monitor = self.monitor
        monitor.catch_up()
        return {
            "samples": monitor.samples,
            "samples_lost": monitor.samples_lost,
            "windows": monitor.windows,
            "windows_skipped": self.mail.feature.dropped + self.mail.classifier.dropped,
            "permits": monitor.permits,
            "reconnects": monitor.reconnects,
        }


def build_gate(session: Session, envelope: Envelope, plans: dict[str, CommandPlan]) -> Gate:
    return Gate(envelope, plans, session.robot, session.safety, session.mode != "drive")


class _NoHeadset(Device):
    """Stands in where there is none. No actor reads it."""

    live = False

    async def open(self) -> StreamInfo:
        raise InputError("This session has no headset. Name one in device.uri.")

    async def read(self) -> None:
        pass

    async def close(self) -> None:
        pass
