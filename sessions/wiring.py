"""The supervisor tree of a session."""

from collections.abc import Callable, Sequence
from functools import partial

from ..actors.buffer import BufferActor
from ..actors.classifier import ClassifierActor
from ..actors.device import DeviceActor
from ..actors.feature import FeatureActor
from ..actors.robot import RobotActor
from ..actors.safety import SafetyActor
from ..headsets.timeline import Timeline
from ..robots.context import TaskActor
from ..runtime.supervisor import Strategy, Supervisor, Worker
from .parts import Parts


def build_tree(
    parts: Parts,
    support: Sequence[Worker],
    threshold: Callable[[], float | None],
    ended: Callable[[], None],
) -> Supervisor:
    """Children start from the top and stop from the bottom, so the recorder sees the landing.

    `threshold` gives the operator's choice, and `ended` is called when a file ends.
    """
    context, mail, clock, subscribers = parts.context, parts.mail, parts.clock, parts.subscribers
    timeline = Timeline(parts.session.safety.signal_timeout, parts.device.recorded)
    gate = mail.gate.sender

    def device() -> DeviceActor:
        return DeviceActor(
            mail.device,
            context,
            parts.device,
            parts.session.device,
            timeline,
            buffer=mail.buffer.sender,
            gate=gate,
            ended=ended,
        )

    def buffer() -> BufferActor:
        features = mail.feature.sender
        return BufferActor(
            mail.buffer, context, parts.decoders.for_stream, features=features, gate=gate
        )

    def feature() -> FeatureActor:
        return FeatureActor(mail.feature, context, classifier=mail.classifier.sender)

    def classifier() -> ClassifierActor:
        return ClassifierActor(mail.classifier, context, threshold(), gate=gate)

    def safety() -> SafetyActor:
        return SafetyActor(mail.gate, context, parts.gate, mail.robot.sender)

    def robot() -> RobotActor:
        first_try = control[-1].starts == 1
        return RobotActor(mail.robot, context, parts.robot, gate, first_try=first_try)

    watchers = [
        Worker(name, partial(TaskActor, subscribers.context_for(name), subscribers.tasks.get(name)))
        for name in {**subscribers.contexts, **subscribers.tasks}
    ]
    control = [Worker("safety", safety), Worker("robot", robot)]
    sensing = [Worker(stage.__name__, stage) for stage in (device, buffer, feature, classifier)]
    branches = [
        Supervisor("support", Strategy.ONE_FOR_ONE, [*support, *watchers], clock),
        Supervisor("control", Strategy.ONE_FOR_ALL, control, clock),
        Supervisor("sensing", Strategy.REST_FOR_ONE, sensing, clock),
    ]
    # Budgets multiply across levels, so the root's is small.
    return Supervisor("root", Strategy.ONE_FOR_ONE, branches, clock, intensity=2, period_s=60)
