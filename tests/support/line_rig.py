"""A robot's envelope behind the pure gate, told its telemetry by the test. No loop runs."""

from neurohelm.actors.gate.gate import Gate
from neurohelm.actors.gate.plans import CommandPlan
from neurohelm.actors.gate.settings import SafetySettings
from neurohelm.protocols.messages import (
    Alarm,
    Decision,
    Halt,
    Operator,
    Permit,
    RobotLink,
    Telemetry,
)
from neurohelm.protocols.uri import Uri
from neurohelm.robots.course import Course
from neurohelm.robots.mobile.kinematics import MOBILE_BODY
from neurohelm.robots.mobile.world import WalledTrack
from neurohelm.runtime.plugins import load_plugin


class GatedRover:
    """A rover among `walls`, in steps of 0.1 s. `edit` rewrites each report."""

    def __init__(self, walls=(), edit=lambda report: report, **keys):
        kind = load_plugin("robot", "rover")
        settings = kind.settings(**keys)
        envelope = kind.envelope(Uri("rover", "sim"), settings)
        plans = {name: CommandPlan.parse(name, name) for name in [*envelope.commands, "halt"]}
        self.gate = Gate(envelope, plans, settings, SafetySettings(), needs_signal=False)
        self.track = WalledTrack(Course(walls=walls).lines if walls else (), settings.radius)
        self.now, self.outputs, self.edit, self.obeys = 0.0, [], edit, True
        self.tell(RobotLink(True))
        self.live(0.1)
        self.tell(Operator("arm"))

    @property
    def pose(self):
        return self.track.pose(self.now)

    @property
    def reason(self):
        return self.gate.status().reason

    @property
    def alarm(self):
        return next((o.text for o in reversed(self.outputs) if isinstance(o, Alarm)), None)

    def tell(self, event):
        for output in self.gate.step(self.now, event):
            self.outputs.append(output)
            if isinstance(output, Permit):
                until = output.until if self.obeys else 1e9
                self.track.start(self.now, MOBILE_BODY.permitted(output), until)
            elif isinstance(output, Halt) and self.obeys:
                self.track.halt(self.now)

    def live(self, seconds, intent=None):
        """Returns the permits that were given meanwhile."""
        start = len(self.outputs)
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.tell(Decision(self.now, {}, intent, intent, arrived=self.now))
            report = {**self.pose, "ranges": self.track.ranges(self.now), "accepts": ["drive"]}
            self.tell(Telemetry(self.edit(report)))
        return [output for output in self.outputs[start:] if isinstance(output, Permit)]


def without(*keys):
    return lambda report: {key: report[key] for key in report if key not in keys}


def having(**values):
    return lambda report: report | values
