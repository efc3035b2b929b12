"""A device, a paradigm and a robot for neurohelm: close your eyes to light a lamp."""

import asyncio
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neurohelm.sessions import plugin
from neurohelm.sessions.plugin import Floats, Halt, Permit, Scene, StreamInfo, Uri, Window


class Dozer(plugin.Device):
    """A synthetic person who closes their eyes for five seconds in every ten."""

    live = False  # its samples follow the session's clock, so --speed works

    def __init__(self, uri: Uri, context: plugin.DeviceContext) -> None:
        self._clock = context.clock
        self._random = np.random.default_rng(0)

    async def open(self) -> StreamInfo:
        self._began, self._sent = self._clock.now(), 0
        return StreamInfo("dozer", 250.0, ("O1", "O2"))

    async def read(self) -> plugin.Block:
        t = (self._sent + np.arange(10)) / 250
        self._sent += 10
        await self._clock.sleep_until(self._began + self._sent / 250)
        alpha = 20 * np.sin(2 * np.pi * 10 * t) * (t % 10 > 5)
        return plugin.Block((alpha + self._random.normal(0, 10, (2, 10))).astype(np.float32))

    async def close(self) -> None:
        pass


class AlphaDecoder(plugin.PlannedDecoder):
    def __init__(self, plan: plugin.Plan, source: plugin.Source, threshold: float) -> None:
        super().__init__(plan, source, labels=("closed", "rest"), idle=("rest",))
        self._threshold = threshold

    def extract(self, window: Window) -> Floats:
        alpha, everything = window.data.var(axis=2).mean(axis=1)
        share = min(1.0, alpha / everything)
        return np.array([share, 1 - share])

    def classifier(self) -> plugin.Classifier:
        evidence = plugin.Accumulator(self.labels, self.idle, self.step_s, memory_s=0.5)
        return plugin.EvidenceClassifier(self.labels, lambda f: f.values, evidence, self._threshold)


class Alpha(plugin.Paradigm):
    settings = plugin.DecoderSettings
    methods = untrained = ("share",)
    electrodes = ("O1", "O2", "Oz")
    instructions = plugin.Instructions("Close your eyes", rest="Keep your eyes open")

    def plan(self, settings: plugin.DecoderSettings, rate: float) -> plugin.Plan:
        return plugin.Plan(((8, 12), (2, 30)), settings.window, settings.step)

    def decoder(
        self, settings: plugin.DecoderSettings, source: plugin.Source, model: plugin.Model | None
    ) -> AlphaDecoder:
        return AlphaDecoder(self.plan(settings, source.rate), source, settings.threshold or 0.6)

    def cues(self, settings: plugin.DecoderSettings, commanded: Sequence[str]) -> plugin.Cues:
        return plugin.Cues(("closed", "rest"), trial_s=5, pause_s=2, repeats=5)

    def stimulus(self, settings: plugin.DecoderSettings) -> plugin.Stimulus:
        return plugin.Stimulus(view=Path(__file__).with_name("page"))

    def habit(self, settings: plugin.DecoderSettings, label: str, number: int) -> plugin.Habit:
        return plugin.Habit(plugin.Response(alpha=5.0), seconds=6.0)

    def fit(self, settings: plugin.DecoderSettings, runs: object, progress: object) -> plugin.Fit:
        raise plugin.InputError("The alpha paradigm needs no training. Just run it.")


class LampEnvelope(plugin.Envelope):
    def __init__(self, uri: Uri, settings: plugin.RobotSettings) -> None:
        self.commands = {"shine": "held"}
        self._lit_since: float | None = None

    def sent(self, now: float, order: Permit | Halt) -> None:
        self._lit_since = None if isinstance(order, Halt) else self._lit_since or now

    def breach(self, now: float) -> plugin.Breach | None:
        too_long = self._lit_since is not None and now - self._lit_since > 60
        return plugin.Breach("the lamp is getting hot") if too_long else None

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        return None

    def speed(self, command: str, share: float) -> float:
        return share

    def scene(self, now: float) -> Scene:
        return Scene(facts={"lamp": "off" if self._lit_since is None else "on"})


class Lamp(plugin.Robot):
    real = False  # it only prints

    def __init__(self, uri: Uri, settings: plugin.RobotSettings, clock: plugin.Clock) -> None:
        self._lit = False

    async def connect(self) -> None:
        pass

    async def listen(self, report: plugin.Report) -> None:
        await asyncio.Event().wait()  # a real link would read telemetry here

    def order(self, order: Permit | Halt) -> None:
        if (lit := isinstance(order, Permit)) != self._lit:
            self._lit = lit
            print("lamp on" if lit else "lamp off", file=sys.stderr)

    async def close(self) -> None:
        pass


ALPHA = Alpha()
LAMP = plugin.RobotKind(plugin.RobotSettings, LampEnvelope, Lamp)
