"""A running session: its parts, and its life from the first check to the summary."""

import asyncio
import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from ..actors.gate.gate import Gate
from ..actors.support.monitor import Monitor
from ..actors.support.recorder import RECORDED, RecordingWriter
from ..actors.support.server import Entrance
from ..decoding.model import Model
from ..decoding.paradigm import needs_model
from ..decoding.synthetic.person import Person
from ..headsets.base import Device, DeviceContext
from ..protocols.journal import JournalEncoder
from ..protocols.messages import Chunk, Condition, Cue, Fault, Mark, Notice, Operator
from ..protocols.uri import Uri
from ..robots.base import Robot
from ..robots.context import BackgroundTask, SessionContext
from ..runtime.actor import cancel
from ..runtime.clock import Clock
from ..runtime.errors import GaveUp, InputError
from ..runtime.log import get_logger
from ..runtime.plugins import load_plugin
from ..runtime.supervisor import Hung, Observer, Supervisor, Worker
from .background import standard_tasks
from .config import FORMAT_VERSION, Session
from .control_handler import ControlHandler
from .decoders import Decoders
from .wiring import Mailboxes, build_tree

UNUSABLE = "the model did not beat chance (safety.allow_unusable_model overrides this)"
DRAIN_S = 1.0


@dataclass(frozen=True)
class Summary:
    seconds: float
    samples: int
    samples_lost: int
    windows: int
    windows_skipped: int
    intents: dict[str, int]
    permits: int
    refusals: dict[str, int]
    restarts: dict[str, int]
    reconnects: int
    latency_ms: dict[str, float]
    state: str  # when the session ended, before it made the robot safe
    recording: str | None
    ended: str


class LiveSession:
    """Building one checks all that can be checked, and opens nothing. It runs once.

    `decoding=False` records and judges the signal but decides nothing, as a calibration needs.
    Add to `tasks` and subscribe to `context.bus` before `run`.
    """

    def __init__(
        self, session: Session, clock: Clock, model: Model | None = None, *, decoding: bool = True
    ) -> None:
        self.session, self.clock = session, clock
        self.context = SessionContext(clock, cued_by_file=session.device.cues)
        self.mail = Mailboxes()
        self.monitor = Monitor(self.context)
        self.handler = ControlHandler(self)
        self.person = Person(clock, session.demo.seed)
        self.threshold: float | None = None  # the operator's, once set
        self.writer: RecordingWriter | None = None
        self.entrance: Entrance | None = None
        self.tree: Supervisor
        self.failure_listeners: list[Observer] = []

        device_uri, robot_uri = Uri.parse(session.device.uri), Uri.parse(session.robot.uri)
        context = DeviceContext(clock, session.device, self.person.source)
        self.device: Device = load_plugin("device", device_uri.scheme)(device_uri, context)
        self.robot: Robot = session.robot_kind.driver(robot_uri, session.robot, clock)
        envelope = session.robot_kind.envelope(robot_uri, session.robot)
        lacks_model = model is None and needs_model(session.decoder)
        if lacks_model and decoding and session.robot.needs_decoder:
            raise InputError(
                f"The {session.decoder.paradigm} decoder needs a model. Make one with "
                "`neurohelm calibrate`, or with `neurohelm train` and pass it with --model."
            )
        self.decoders = Decoders(session, model, decoding and not lacks_model)
        self.plans = self.decoders.plans(envelope, self.robot.real)
        self.gate = Gate(envelope, self.plans, session.robot, session.safety)
        self.tasks: dict[str, BackgroundTask] = standard_tasks(self)

        self._ending = asyncio.Event()
        self._winding_down: asyncio.Task[None] | None = None
        self._ended: tuple[str, str, float] | None = None  # why, in which state, when
        self._refused: InputError | None = None
        self.context.bus.subscribe(Mark, self.mail.device.send)
        self.context.bus.subscribe(Cue, self.mail.gate.send_priority)
        self.context.bus.subscribe(Condition, self.mail.gate.send_priority)

    async def run(
        self,
        *,
        arm: bool = False,
        seconds: float | None = None,
        record: Path | None = None,
        folder: Path | None = None,
    ) -> Summary:
        """`folder` is a claimed run folder; without one there is no control server."""
        await self.check()
        self.entrance = Entrance(folder) if folder else None
        with ExitStack() as stack:
            if record or self.session.output.record:
                stack.enter_context(self._recording_to(record or self._new_recording_path()))
            self.tree = build_tree(self)
            self._announce()
            if arm:
                self.mail.gate.send_priority(Operator("arm-when-ready"))
            timers = [] if seconds is None else [asyncio.create_task(self._end_after(seconds))]
            try:
                await self.tree.run(self._ending, self._on_failure)
            finally:
                await cancel(*timers, *filter(None, [self._winding_down]))
        if self._refused:
            raise self._refused
        return self._summary()

    def quit(self, why: str) -> None:
        """Make the robot safe, then stop everything in order."""
        if not self._ended:
            self._ended = (why, self.monitor.gate.state.value, self.monitor.seconds)
            self.mail.gate.send_priority(Fault(f"the session is ending: {why}"))
            self._ending.set()

    def wind_down(self, why: str) -> None:
        """Quit once the samples already read have been decided."""

        async def once_drained() -> None:
            mail, deadline = self.mail, self.clock.now() + DRAIN_S
            await self.clock.sleep(0.001)
            while any((mail.buffer, mail.feature, mail.classifier)) and self.clock.now() < deadline:
                await self.clock.sleep(0.001)
            self.quit(why)

        self._winding_down = self._winding_down or asyncio.create_task(once_drained())

    async def reach(self, seconds: float) -> None:
        """Wait until the session is this old, counted from its first sample."""
        if self.monitor.began is None:
            first_samples = asyncio.Event()
            unsubscribe = self.context.bus.subscribe(Chunk, lambda _: first_samples.set())
            await first_samples.wait()
            unsubscribe()
        await self.clock.sleep(seconds - self.monitor.seconds)

    def workers(self) -> dict[str, Worker]:
        return {node.name: node for _, node in self.tree.walk() if isinstance(node, Worker)}

    def counts(self) -> dict[str, int]:
        monitor = self.monitor
        return {
            "samples": monitor.samples,
            "samples_lost": monitor.samples_lost,
            "windows": monitor.windows,
            "windows_skipped": self.mail.feature.dropped + self.mail.classifier.dropped,
            "permits": monitor.permits,
            "reconnects": monitor.reconnects,
        }

    async def check(self) -> None:
        """The checks that need the device."""
        if self.device.recorded:  # opening a file costs nothing, so its faults show at once
            try:
                stream = await self.device.open()
            finally:
                await self.device.close()
            self.decoders.for_stream(stream).windower()
        elif self.device.emulator:
            import scipy.signal  # noqa: F401  # the synthetic brain's; later it would stall the loop

    def _announce(self) -> None:
        model, feed = self.decoders.model, self.context.bus
        if model and not model.usable:
            feed.publish(Notice("warning", "decoder", "the model did not beat chance"))
            if self.robot.real and not self.session.safety.allow_unusable_model:
                self.context.hold("model", UNUSABLE)
        if self.decoders.decoding and not self.session.commands:
            mapping = ", ".join(f"{label} = {plan}" for label, plan in self.plans.items())
            text = f"there is no [commands], so {mapping or 'no intent moves the robot'}"
            feed.publish(Notice("info" if mapping else "warning", "session", text))

    def _on_failure(self, name: str, error: BaseException) -> None:
        if isinstance(error, InputError):
            self._refused = self._refused or error
            self.quit("bad input")
            return
        for listener in self.failure_listeners:
            listener(name, error)
        how = {Hung: "hung", GaveUp: "gave up"}.get(type(error), "crashed")
        self.handler.arm_on_attach = False
        self.mail.gate.send_priority(Fault(f"the {name} actor {how}"))
        self.context.bus.publish(Notice("alarm", name, f"{how}: {error}"))
        if how == "crashed":
            get_logger(name).debug("traceback", exc_info=error)

    async def _end_after(self, seconds: float) -> None:
        await self.reach(seconds)
        self.wind_down("its time is up")

    def _new_recording_path(self) -> Path:
        stem = f"{self.session.name}-{datetime.now():%Y%m%d-%H%M%S}"
        names = itertools.chain([f"{stem}.xdf"], (f"{stem}-{n}.xdf" for n in itertools.count(2)))
        paths = (Path(self.session.output.folder, name) for name in names)
        return next(path for path in paths if not path.exists())

    @contextmanager
    def _recording_to(self, path: Path) -> Iterator[None]:
        encoder, model = JournalEncoder(), self.decoders.model
        about = {
            "release": version("neurohelm"),
            "name": self.session.name,
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "decoding": str(self.decoders.decoding).lower(),
        }
        settings = {"version": FORMAT_VERSION, **self.session.tables}
        writer = self.writer = RecordingWriter(
            path, encoder, encoder.begin(settings, model and model.to_bytes(), about)
        )
        send, now = self.mail.recorder.send, self.clock.now
        for kind in RECORDED:
            self.context.bus.subscribe(kind, lambda message: send((now(), message)))
        try:
            yield
        finally:
            writer.close()
            if not encoder.samples or (self._refused and not self.monitor.windows):
                path.unlink(missing_ok=True)  # a session that never got going leaves nothing

    def _summary(self) -> Summary:
        assert self._ended
        why, state, seconds = self._ended
        recorded = self.writer and self.writer.encoder.samples
        return Summary(
            seconds=round(seconds, 3),
            **self.counts(),
            intents=dict(self.monitor.intents),
            refusals=dict(self.monitor.refusals),
            restarts={name: worker.restarts for name, worker in self.workers().items()},
            latency_ms=self.monitor.latencies.in_ms(),
            state=state,
            recording=str(self.writer.path.resolve()) if self.writer and recorded else None,
            ended=why,
        )
