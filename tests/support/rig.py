"""Whole sessions on virtual time, with a test's own story running beside them."""

import asyncio
from functools import cache

from neurohelm.decoding.paradigm import needs_model
from neurohelm.protocols.messages import GateState, Operator, Verdict
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.synthetic import train_on_the_spot


@cache
def demo_model(preset):
    session = load_session(preset)
    return train_on_the_spot(session) if needs_model(session.decoder) else None


class Rig:
    """`live.device` and `live.robot` hold the emulators; `heard` is the robot's wire."""

    def __init__(self, preset="ssvep", *overrides, device=None, robot=None, model=None):
        session = load_session(preset, ["output.record=false", *overrides], device, robot)
        self.clock = VirtualClock()
        self.live = LiveSession(session, self.clock, model or demo_model(preset))
        self.heard, self.verdicts = [], self.collect(Verdict)
        if self.live.robot.emulator:
            self.live.robot.emulator.listeners.append(self.heard.append)

    @property
    def state(self):
        return self.live.monitor.gate.state

    @property
    def reason(self):
        return self.live.monitor.gate.reason

    def collect(self, kind):
        messages = []
        self.live.context.bus.subscribe(kind, messages.append)
        return messages

    async def order(self, action, command=None, value=None):
        await self.live.handler.order(Operator(action, command, value))

    async def until(self, condition, within=30.0):
        deadline = self.clock.now() + within
        while not condition():
            assert self.clock.now() < deadline, f"gave up at {self.state}: {self.reason}"
            await self.clock.sleep(0.01)

    async def armed(self):
        await self.until(lambda: self.state is GateState.ARMED)

    async def moving(self):
        await self.until(lambda: self.live.monitor.gate.moving, within=60)

    def play(self, story, arm=True, **options):
        """Run until `await story()` returns, and give the summary. Its failures are raised."""

        async def main():
            session = asyncio.create_task(self.live.run(arm=arm, **options))
            await self.clock.sleep(0.001)
            try:
                if not session.done():
                    await story()
            finally:
                self.live.quit("the story is over")
                summary = await session
            return summary

        return self.clock.run(main())
