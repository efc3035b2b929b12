"""A robot behind the real gate and control actors, with a perfect signal and scripted intents."""

import asyncio
import contextlib

from neurohelm.actors.gate.gate import Gate
from neurohelm.actors.gate.plans import CommandPlan
from neurohelm.actors.gate.settings import SafetySettings
from neurohelm.actors.robot import RobotActor
from neurohelm.actors.safety import SafetyActor
from neurohelm.protocols.messages import Cue, Decision, Mark, Notice, Operator, Pulse
from neurohelm.protocols.uri import Uri
from neurohelm.robots.context import SessionContext
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.mailbox import Mailbox
from neurohelm.runtime.plugins import load_plugin


class RobotBench:
    """Each command is also the label that asks for it: set `intent`."""

    def __init__(self, uri, clock=None, cued_by_file=False, **keys):
        self.clock = clock or VirtualClock()
        address = Uri.parse(uri)
        kind = load_plugin("robot", address.scheme)
        settings = kind.settings(uri=uri, **keys)
        self.robot = kind.driver(address, settings, self.clock)
        self.emulator = self.robot.emulator
        envelope = kind.envelope(address, settings)
        plans = {name: CommandPlan.parse(name, name) for name in [*envelope.commands, "halt"]}
        self.gate = Gate(envelope, plans, settings, SafetySettings())
        self.context = SessionContext(self.clock, cued_by_file=cued_by_file)
        self.inbox = Mailbox(256, drop="oldest")
        self.intent = None
        self.marks, self.cues, self.notices, self.heard = [], [], [], []
        feed = self.context.bus
        feed.subscribe(Mark, lambda mark: self.marks.append((self.clock.now(), mark.label)))
        feed.subscribe(Cue, lambda cue: self.cues.append((self.clock.now(), cue.label)))
        feed.subscribe(Cue, self.inbox.send)
        feed.subscribe(Notice, self.notices.append)
        if self.emulator:
            self.emulator.listeners.append(self.heard.append)

    @property
    def state(self):
        return self.gate.state

    @property
    def reason(self):
        return self.gate.status().reason

    @property
    def facts(self):
        return self.gate.envelope.scene(self.clock.now()).facts

    def run(self, story):
        async def main():
            async with self.running():
                await story(self)

        self.clock.run(main())

    @contextlib.asynccontextmanager
    async def running(self):
        orders, crashes = Mailbox(8, drop="oldest"), []
        actors = [
            SafetyActor(self.inbox, self.context, self.gate, orders),
            RobotActor(orders, self.context, self.robot, self.inbox, first_try=True),
        ]
        for actor in actors:
            await actor.launch(crashes.append)
        actors[0].spawn(self._sense())
        actors[0].spawn(self.robot.conduct(self.context))
        try:
            yield self
        finally:
            for actor in reversed(actors):
                await actor.terminate()
            assert not crashes

    async def operate(self, action, command=None, value=None):
        self.inbox.send_priority(Operator(action, command, value))
        await asyncio.sleep(0.01)

    async def arm(self):
        await self.operate("arm-when-ready")
        await self.until(lambda: self.state == "ARMED")

    async def hold(self, intent, seconds):
        self.intent = intent
        await asyncio.sleep(seconds)
        self.intent = None
        await asyncio.sleep(0.3)

    async def until(self, holds, seconds=30):
        deadline = self.clock.now() + seconds
        while not holds():
            assert self.clock.now() < deadline, self.reason
            await asyncio.sleep(0.01)

    async def _sense(self):
        while True:
            now = self.clock.now()
            self.inbox.send(Pulse(now))
            self.inbox.send(Decision(now, {}, self.intent, self.intent, arrived=now))
            await asyncio.sleep(0.1)
