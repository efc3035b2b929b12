"""The supervisor tree of a session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ..actors.buffer import BufferActor
from ..actors.classifier import ClassifierActor
from ..actors.decisions import DecisionActor, DecisionSource
from ..actors.device import DeviceActor
from ..actors.feature import FeatureActor
from ..actors.robot import RobotActor
from ..actors.safety import SafetyActor
from ..actors.support.outside import IntentRule, SignalCheck, StreamCheck
from ..decoding.decoder import Decoder
from ..headsets.timeline import Timeline
from ..protocols.messages import StreamInfo
from ..robots.context import TaskActor
from ..runtime.supervisor import Strategy, Supervisor, Worker
from .parts import Parts


@dataclass(frozen=True)
class Hooks:
    """What the actors ask of their session, and tell it."""

    threshold: Callable[[], float | None]  # the operator's choice
    ended: Callable[[str], None]  # a file, or the outside decisions
    settled: Callable[[bool], None]  # whether the robot confirmed that it is safe


def build_tree(
    parts: Parts, support: Sequence[Worker], source: DecisionSource | None, hooks: Hooks
) -> Supervisor:
    """Children start from the top and stop from the bottom, so the recorder sees the landing.

    With a `source` of outside decisions, the headset's signal is only judged.
    """
    session, outside = parts.session, parts.session.decisions
    context, mail, clock, subscribers = parts.context, parts.mail, parts.clock, parts.subscribers
    timeline = Timeline(session.safety.signal_timeout, parts.device.recorded)
    gate = mail.gate.sender

    def device() -> DeviceActor:
        return DeviceActor(
            mail.device,
            context,
            parts.device,
            session.device,
            timeline,
            buffer=mail.buffer.sender,
            gate=gate,
            ended=partial(hooks.ended, "the recording has ended"),
        )

    def buffer() -> BufferActor:
        def decoder_for(stream: StreamInfo) -> Decoder:
            decoder = parts.decoders.for_stream(stream)
            return SignalCheck(decoder, outside) if outside else decoder

        features = mail.feature.sender
        return BufferActor(mail.buffer, context, decoder_for, features=features, gate=gate)

    def feature() -> FeatureActor:
        return FeatureActor(mail.feature, context, classifier=mail.classifier.sender)

    def classifier() -> ClassifierActor:
        return ClassifierActor(mail.classifier, context, hooks.threshold(), gate=gate)

    def decisions() -> DecisionActor:
        assert source and outside
        idle, overdue_s = session.decoder.idle, session.safety.overdue
        rule = IntentRule(outside, idle, overdue_s)
        rule.threshold = hooks.threshold() or rule.threshold
        return DecisionActor(
            mail.decisions,
            context,
            source,
            outside,
            StreamCheck(outside, session.commands, idle, overdue_s),
            rule,
            gate=gate,
            seconds=lambda: parts.monitor.seconds,
            ended=partial(hooks.ended, "the outside decisions have ended"),
            pulses=not session.has_headset,
        )

    def safety() -> SafetyActor:
        return SafetyActor(mail.gate, context, parts.gate, mail.robot.sender)

    def robot() -> RobotActor:
        first_try = control[-1].starts == 1
        return RobotActor(
            mail.robot, context, parts.robot, gate, first_try=first_try, settled=hooks.settled
        )

    watchers = [
        Worker(name, partial(TaskActor, subscribers.context_for(name), subscribers.tasks.get(name)))
        for name in {**subscribers.contexts, **subscribers.tasks}
    ]
    control = [Worker("safety", safety), Worker("robot", robot)]
    stages = [device, buffer] if session.has_headset else []
    stages += [decisions] if outside else [feature, classifier] if stages else []
    sensing = [Worker(stage.__name__, stage) for stage in stages]
    branches = [
        Supervisor("support", Strategy.ONE_FOR_ONE, [*support, *watchers], clock),
        Supervisor("control", Strategy.ONE_FOR_ALL, control, clock),
        Supervisor("sensing", Strategy.REST_FOR_ONE, sensing, clock),
    ]
    # Budgets multiply across levels, so the root's is small.
    return Supervisor("root", Strategy.ONE_FOR_ONE, branches, clock, intensity=2, period_s=60)
