"""The mailboxes and the supervisor tree of a session."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..actors.buffer import BufferActor, Work
from ..actors.classifier import ClassifierActor
from ..actors.device import DeviceActor
from ..actors.feature import FeatureActor
from ..actors.robot import RobotActor
from ..actors.safety import SafetyActor
from ..actors.support.recorder import News, RecorderActor
from ..actors.support.server import ServerActor
from ..headsets.timeline import Timeline
from ..protocols.messages import Chunk, Features, GateEvent, Halt, Mark, Permit, Threshold, Window
from ..robots.context import BackgroundTask, TaskActor
from ..runtime.mailbox import Mailbox
from ..runtime.supervisor import Node, Strategy, Supervisor, Worker

if TYPE_CHECKING:
    from .live import LiveSession


@dataclass(frozen=True)
class Mailboxes:
    """Stops, halts and faults overtake, and are never pushed out by ordinary messages."""

    device: Mailbox[Mark] = field(default_factory=lambda: Mailbox(256, drop="oldest"))
    # A loss here restarts the windows and is reported. The recorder has its own copy.
    buffer: Mailbox[Chunk] = field(default_factory=lambda: Mailbox(4096, drop="oldest"))
    # Of waiting windows the newest wins.
    feature: Mailbox[Work[Window]] = field(default_factory=lambda: Mailbox(64, drop="oldest"))
    classifier: Mailbox[Work[Features] | Threshold] = field(
        default_factory=lambda: Mailbox(64, drop="oldest")
    )
    # Lost news makes the gate hold, since it trusts only what is fresh.
    gate: Mailbox[GateEvent] = field(default_factory=lambda: Mailbox(256, drop="oldest"))
    robot: Mailbox[Permit | Halt] = field(default_factory=lambda: Mailbox(16, drop="oldest"))
    # Emptied into memory by the clock, however slow the disk. A loss raises an alarm.
    recorder: Mailbox[News] = field(default_factory=lambda: Mailbox(65_536, drop="newest"))


def build_tree(live: "LiveSession") -> Supervisor:
    """Children start from the top and stop from the bottom, so the recorder sees the landing."""
    context, mail, clock, session = live.context, live.mail, live.clock, live.session
    timeline = Timeline(session.safety.signal_timeout, live.device.recorded)

    def device() -> DeviceActor:
        return DeviceActor(
            mail.device,
            context,
            live.device,
            session.device,
            timeline,
            buffer=mail.buffer,
            gate=mail.gate,
            ended=lambda: live.wind_down("the recording has ended"),
        )

    def buffer() -> BufferActor:
        return BufferActor(
            mail.buffer, context, live.decoders.for_stream, features=mail.feature, gate=mail.gate
        )

    def classifier() -> ClassifierActor:
        return ClassifierActor(mail.classifier, context, live.threshold, gate=mail.gate)

    def robot() -> RobotActor:
        first_try = control[-1].starts == 1
        return RobotActor(mail.robot, context, live.robot, mail.gate, first_try=first_try)

    def beside(name: str, programme: BackgroundTask) -> Worker:
        return Worker(name, lambda: TaskActor(context, programme))

    support: list[Node] = []
    if writer := live.writer:
        support.append(Worker("recorder", lambda: RecorderActor(mail.recorder, context, writer)))
    if entrance := live.entrance:
        idle = Mailbox[None](1, drop="newest")
        support.append(Worker("server", lambda: ServerActor(idle, context, live.handler, entrance)))
    support += [beside(name, programme) for name, programme in live.tasks.items()]
    control = [
        Worker("safety", lambda: SafetyActor(mail.gate, context, live.gate, mail.robot)),
        Worker("robot", robot),
    ]
    sensing = [
        Worker("device", device),
        Worker("buffer", buffer),
        Worker("feature", lambda: FeatureActor(mail.feature, context, classifier=mail.classifier)),
        Worker("classifier", classifier),
    ]
    branches = [
        Supervisor("support", Strategy.ONE_FOR_ONE, support, clock),
        Supervisor("control", Strategy.ONE_FOR_ALL, control, clock),
        Supervisor("sensing", Strategy.REST_FOR_ONE, sensing, clock),
    ]
    # Budgets multiply across levels, so the root's is small.
    return Supervisor("root", Strategy.ONE_FOR_ONE, branches, clock, intensity=2, period_s=60)
