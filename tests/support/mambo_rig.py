"""A Mambo's driver, envelope and emulator, joined as the gate and RobotActor join them."""

import asyncio
from contextlib import suppress

from neurohelm.protocols.messages import Halt, Notice, Permit, Telemetry
from neurohelm.protocols.uri import Uri
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import LinkError
from neurohelm.runtime.plugins import load_plugin


class Rig:
    def __init__(self, uri="mambo:sim", clock=None, emulator=None, **keys):
        self.clock, address = clock or VirtualClock(), Uri.parse(uri)
        kind = load_plugin("robot", address.scheme)
        settings = kind.settings(uri=uri, **keys)
        self.envelope = kind.envelope(address, settings)
        self.driver = kind.driver(address, settings, self.clock)
        self.emulator = emulator or self.driver.emulator
        self.heard, self.notices, self.lost = [], [], None
        if self.emulator:
            self.emulator.listeners.append(self.heard.append)

    @property
    def now(self):
        return self.clock.now()

    @property
    def breach(self):
        breach = self.envelope.breach(self.now)
        return breach and breach.reason

    @property
    def facts(self):
        return self.envelope.scene(self.now).facts

    def __getitem__(self, key):
        return self.emulator.truth()[key]

    def heard_since(self, moment, *kinds):
        return [each for each in self.heard if each.at >= moment and each.kind in kinds]

    async def connect(self):
        await self.driver.connect()
        self.lost = None
        self.envelope.linked(self.now, True)
        self.order(Halt("secure"))
        self._listener = asyncio.create_task(self._listen())

    async def close(self):
        self._listener.cancel()
        with suppress(asyncio.CancelledError):
            await self._listener
        await self.driver.close()

    async def __aenter__(self):
        await self.connect()
        await self.until(lambda: not self.envelope.unready(self.now))
        return self

    async def __aexit__(self, *_):
        await self.close()

    async def _listen(self):
        try:
            await self.driver.listen(self._report)
        except LinkError as error:
            self.lost = str(error)
            self.envelope.linked(self.now, False)

    def _report(self, news):
        if isinstance(news, Telemetry):
            self.envelope.observe(self.now, news)
        elif isinstance(news, Notice):
            self.notices.append(news.text)

    def order(self, order):
        self.envelope.sent(self.now, order)
        self.driver.order(order)

    def ask(self, command):
        """One lease of the command, or the reason why not."""
        speed = self.envelope.speed(command, 1.0)
        if not (refusal := self.envelope.refuse(self.now, command, speed, 0.3)):
            held = self.envelope.commands[command] == "held"
            self.order(Permit(command, speed, self.now + 0.3, held))
        return refusal

    async def do(self, command):
        assert self.ask(command) is None
        await self.until(lambda: not self.envelope.busy(self.now))

    async def hold(self, command, seconds):
        ends, refusal = self.now + seconds - 1e-6, None
        while self.now < ends and not (refusal := self.ask(command)):
            await self.clock.sleep(0.1)
        self.order(Halt())
        return refusal

    async def until(self, condition, within_s=30):
        async with asyncio.timeout(within_s):
            while not condition():
                await self.clock.sleep(0.02)


def flown(story, uri="mambo:sim", **keys):
    """Run `story(rig)` on virtual time, with a drone that is connected and ready."""
    rig = Rig(uri, **keys)

    async def main():
        async with rig:
            await story(rig)

    rig.clock.run(main())
