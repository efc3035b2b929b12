"""Calibrations on virtual time, with a test's own story running beside them."""

from pathlib import Path

from rig import Rig

from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.calibration.live import LiveCalibration
from neurohelm.sessions.config import load_session

# Two channels, three labels and short trials: the cheapest calibration there is.
QUICK = 'decoder.paradigm = "gesture"\ncommands.double-blink = "forward"\n'
QUICK += 'device.channels = ["Fp1", "Fp2"]\n'


def quick_session(*overrides, **uris):
    Path("quick.toml").write_text(QUICK)
    return load_session("quick.toml", overrides, **uris)


class Sitting(Rig):
    def __init__(self, session=None, attended=False, trials=4, **options):
        self.clock = VirtualClock()
        self.live = LiveCalibration(
            session or quick_session(), self.clock, attended=attended, trials=trials, **options
        )
        self.ledger = self.live.ledger

    @property
    def view(self):
        return self.live.calibration.view()

    async def ask(self, action, **arguments):
        await self.live.handler.answer({"op": "calibration", "action": action, **arguments})

    async def phase(self, name, within=200):
        deadline = self.clock.now() + within
        while self.view["phase"] != name:
            assert self.clock.now() < deadline, self.view["text"]
            await self.clock.sleep(0.1)

    async def trials(self, count):
        await self.until(lambda: len(self.ledger.entries) >= count, within=200)

    def complete(self):
        self.clock.run(self.live.run())
        return self.view["verdict"]
