"""A running session: its parts, and its life from the first check to the summary."""

import asyncio
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import MappingProxyType
from typing import Final, Literal, TypeVar

from ..actors.decisions import DecisionSource
from ..actors.gate.gate import NEVER_CONNECTED
from ..actors.support.callback import CallbackActor
from ..actors.support.iterable_source import IterableSource
from ..actors.support.lsl_inlet import LslSource
from ..actors.support.recorder import RECORDED, RecorderActor, RecordingWriter
from ..actors.support.server import ServerActor, ServerAddress
from ..decoding.model import Model
from ..headsets.base import Device
from ..protocols.journal import JournalEncoder
from ..protocols.messages import Began, Chunk, Fault, Notice, Operator
from ..robots.context import BackgroundTask, SessionContext
from ..runtime.actor import cancel
from ..runtime.clock import Clock
from ..runtime.errors import GaveUp, InputError
from ..runtime.log import get_logger
from ..runtime.mailbox import Mailbox
from ..runtime.supervisor import Hung, Observer, Supervisor, Worker
from .background import add_standard_tasks
from .config import Session
from .control_handler import ControlHandler
from .former_presets import for_model
from .parts import Parts
from .summary import Summary
from .wiring import Hooks, build_tree

UNUSABLE = "the model did not beat chance (safety.allow_unusable_model overrides this)"
DRAIN_S = 1.0
CALLBACK_BACKLOG = 1024

T = TypeVar("T")
D = TypeVar("D", bound=Device)


class LiveSession:
    """Building one checks all that can be checked, and opens nothing. It runs once.

    `decoding=False` records and judges the signal but decides nothing, and `robot_task=False`
    leaves out the robot's own cues and markers, as a calibration needs. `record` is the file to
    record to, and `decisions` are those of `python:`. Add tasks and subscribers before `run`.
    """

    def __init__(
        self,
        session: Session,
        clock: Clock,
        model: Model | None = None,
        *,
        decoding: bool = True,
        robot_task: bool = True,
        record: Path | None = None,
        decisions: Iterable[object] | None = None,
    ) -> None:
        session = for_model(session, model)
        try:
            parts = self._parts = Parts.build(session, clock, model, decoding)
        except OSError as error:  # a file that the session names
            raise InputError(f"Cannot read {error.filename!r:.200}: {error.strerror}.") from error
        self.session: Final = session
        self.clock: Final = clock
        self.context: Final = parts.context
        self.monitor: Final = parts.monitor
        self.person: Final = parts.person
        self.robot: Final = parts.robot
        self.decoders: Final = parts.decoders
        self.plans: Final = parts.plans
        self.gate: Final = parts.gate
        self.handler: Final = ControlHandler(parts, self.quit, self._describe)
        self.tasks: Final = MappingProxyType(parts.subscribers.tasks)
        self._record = record
        self._writer: RecordingWriter | None = None
        self._tree: Supervisor
        self._support: list[Worker] = []
        self._failure_listeners: list[Observer] = []
        self._ending = asyncio.Event()
        self._winding_down: asyncio.Task[None] | None = None
        self._ended: tuple[str, str, float] | None = None  # why, in which state, when
        self._error: BaseException | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._quit_early: str | None = None
        self._settled = True
        self.monitor.has_robot = session.mode != "record"
        self._source = self._outside_source(decisions)
        add_standard_tasks(self._parts, robot_task)

    @property
    def device(self) -> Device:
        return self._parts.device

    def workers(self) -> dict[str, Worker]:
        return {node.name: node for _, node in self._tree.walk() if isinstance(node, Worker)}

    # Before it runs

    def context_for(self, name: str) -> SessionContext:
        """The context of the subscriber with this name, whose listeners are supervised."""
        return self._parts.subscribers.context_for(name)

    def add_task(self, name: str, task: BackgroundTask) -> None:
        """Run `task(context_for(name))` beside the session."""
        self._parts.subscribers.tasks[name] = task

    def remove_task(self, name: str) -> None:
        del self._parts.subscribers.tasks[name]

    def add_callback(self, name: str, kind: type[T], callback: Callable[[T], object]) -> None:
        """Call a function that may block, in a thread. Its exception ends the session."""
        mailbox = Mailbox[T](CALLBACK_BACKLOG, drop="oldest")
        self.context.bus.route(kind, mailbox.send)
        actor = partial(CallbackActor, mailbox, self.clock, callback, self._fail)
        self._support.append(Worker(name, actor))

    def wrap_device(self, wrap: Callable[[Device], D]) -> D:
        """Read `wrap(device)` in place of the device."""
        device = wrap(self.device)
        self._parts = replace(self._parts, device=device)
        return device

    def on_failure(self, listener: Observer) -> None:
        self._failure_listeners.append(listener)

    # Its life

    async def run(
        self,
        *,
        arm: bool | Literal["on-attach"] = False,
        seconds: float | None = None,
        record: Path | None = None,
        folder: Path | None = None,
    ) -> Summary:
        """`folder` is a claimed run folder; without one there is no control server."""
        self._loop = asyncio.get_running_loop()
        await self.check()
        if self._quit_early:
            self.quit(self._quit_early)
        record = self._record or record
        with ExitStack() as stack:
            if folder:
                server = partial(ServerActor, self.handler, ServerAddress(folder))
                self._support.insert(0, Worker("server", server))
            if record or self.session.output.record:
                stack.enter_context(self._recording_to(record or self._new_recording_path()))
            hooks = Hooks(lambda: self.handler.threshold, self.wind_down, self._on_settled)
            self._tree = build_tree(self._parts, self._support, self._source, hooks)
            self._announce()
            self.handler.arm_on_attach |= arm == "on-attach"
            if arm and arm != "on-attach" and not self._ended:
                self.order(Operator("arm-when-ready"))
            timers = [] if seconds is None else [asyncio.create_task(self._end_after(seconds))]
            try:
                await self._tree.run(self._ending, self._on_failure)
            finally:
                await cancel(*timers, *filter(None, [self._winding_down]))
                for context in self._parts.subscribers.contexts.values():
                    context.bus.catch_up()
        if self._error:
            raise self._error
        return self._summary()

    def order(self, order: Operator | Fault) -> None:
        """Give the gate an order, ahead of all else."""
        self.handler.send(order)

    def quit(self, why: str) -> None:
        """Make the robot safe, then stop everything in order."""
        if not self._ended:
            self.order(Fault(f"the session is ending: {why}"))
            self._ended = (why, self.gate.state.value, self.monitor.seconds)
            self.monitor.ending = True
            self._ending.set()

    def quit_from_any_thread(self, why: str) -> None:
        self._quit_early = why
        if self._loop:
            with suppress(RuntimeError):  # it has ended already
                self._loop.call_soon_threadsafe(self.quit, why)

    def wind_down(self, why: str) -> None:
        """Quit once the samples already read have been decided."""

        async def once_drained() -> None:
            mail, deadline = self._parts.mail, self.clock.now() + DRAIN_S
            await self.clock.sleep(0.001)
            while any((mail.buffer, mail.feature, mail.classifier)) and self.clock.now() < deadline:
                await self.clock.sleep(0.001)
            self.quit(why)

        self._winding_down = self._winding_down or asyncio.create_task(once_drained())

    async def reach(self, seconds: float) -> None:
        """Wait until the session is this old, counted from its first sample."""
        if self.monitor.began is None:
            first_samples = asyncio.Event()
            first = Chunk if self.session.has_headset else Began
            unsubscribe = self.context.bus.subscribe(first, lambda _: first_samples.set())
            await first_samples.wait()
            unsubscribe()
            self.monitor.catch_up()
        await self.clock.sleep(seconds - self.monitor.seconds)

    async def check(self) -> None:
        """The checks that need the device."""
        if self.device.recorded:  # opening a file costs nothing, so its faults show at once
            try:
                stream = await self.device.open()
            finally:
                await self.device.close()
            self.decoders.for_stream(stream).windower()
        if self.session.has_headset:
            import scipy.signal  # noqa: F401  # later it would stall the loop

    def _outside_source(self, decisions: Iterable[object] | None) -> DecisionSource | None:
        if not (outside := self.session.decisions):
            return None
        if self.decoders.model:
            raise InputError("[decisions] takes the decoder's place, so leave out the model.")
        if outside.uri != "python:":
            return LslSource(outside.uri.partition(":")[2], self.clock)
        if decisions is None:
            raise InputError(
                'Nothing gives this session decisions. Set decisions.uri = "lsl:NAME", or pass '
                "decisions=... to run_session."
            )
        return IterableSource(decisions, self.clock, outside.step, self._fail)

    def _announce(self) -> None:
        model, bus = self.decoders.model, self.context.bus
        if not self.session.has_headset:
            bus.publish(Began("session", 0.0))
            self.monitor.catch_up()
        if model and not model.usable:
            bus.publish(Notice("warning", "decoder", "the model did not beat chance"))
            if self.robot.real and not self.session.safety.allow_unusable_model:
                self.context.hold("model", UNUSABLE)
        if self.decoders.decoding and not self.session.commands:
            mapping = ", ".join(f"{label} = {plan}" for label, plan in self.plans.items())
            text = f"there is no [commands], so {mapping or 'no intent moves the robot'}"
            bus.publish(Notice("info" if mapping else "warning", "session", text))

    def _describe(self) -> tuple[Supervisor, str | None]:
        return self._tree, self._writer and str(self._writer.path)

    def _fail(self, error: BaseException) -> None:
        """End the session, and raise the error once the robot is safe."""
        self._error = self._error or error
        self.quit(
            "bad input"
            if isinstance(error, InputError)
            else f"a script raised {type(error).__name__}"
        )

    def _on_settled(self, confirmed: bool) -> None:
        self._settled = confirmed

    def _on_failure(self, name: str, error: BaseException) -> None:
        if isinstance(error, InputError):
            self._fail(error)
            return
        how = {Hung: "hung", GaveUp: "gave up"}.get(type(error), "crashed")
        self.order(Fault(f"the {name} actor {how}"))
        for listener in self._failure_listeners:
            listener(name, error)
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
        encoder, model = JournalEncoder(self.context.secrets), self.decoders.model
        about = {
            "release": version("neurohelm"),
            "name": self.session.name,
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "real_robot": str(self.robot.real).lower(),
            "decoding": str(self.decoders.decoding).lower(),
        }
        settings = {"version": self.session.version, **self.session.tables}
        writer = self._writer = RecordingWriter(
            path, encoder, encoder.begin(settings, model and model.to_bytes(), about)
        )
        send, now = self._parts.mail.recorder.send, self.clock.now
        for kind in RECORDED:
            self.context.bus.route(kind, lambda message: send((now(), message)))
        recorder = partial(RecorderActor, self._parts.mail.recorder, self.context, writer)
        self._support.insert(0, Worker("recorder", recorder))
        try:
            yield
        finally:
            writer.close()
            refused = isinstance(self._error, InputError) and not self.monitor.windows
            if refused or (self.session.has_headset and not encoder.samples):
                path.unlink(missing_ok=True)  # a session that never got going leaves nothing

    def _never_connected(self) -> str:
        why = f": {self.monitor.link_problem.rstrip('.')}" if self.monitor.link_problem else ""
        return f"The robot never connected{why}. Check robot.uri, and that the robot is on."

    def _summary(self) -> Summary:
        assert self._ended
        why, state, seconds = self._ended
        counts, writer = self._parts.counts(), self._writer
        unwritten = counts["samples"] - writer.samples_written if writer else 0
        failures = []
        if self.gate.unsafe == NEVER_CONNECTED:
            failures.append(self._never_connected())
        elif unsafe := self.gate.unsafe or (not self._settled and "it did not confirm its stop"):
            failures.append(f"The robot is not known to be safe: {unsafe}. Look at it.")
        if writer and (unwritten or writer.unwritten):
            cause = writer.alarm or "the disk could not take them"
            failures.append(f"The recording lacks {unwritten or 'its last'} samples: {cause}.")
        return Summary(
            seconds=round(seconds, 3),
            **counts,
            intents=dict(self.monitor.intents),
            refusals=dict(self.monitor.refusals),
            restarts={name: worker.restarts for name, worker in self.workers().items()},
            latency_ms=self.monitor.latencies.in_ms(),
            state=state,
            recording=str(writer.path.resolve()) if writer and writer.path.exists() else None,
            ended=why,
            samples_unwritten=unwritten,
            markers=self.monitor.markers,
            signal=self.monitor.good_shares(),
            results=self.monitor.scene.results,
            failures=tuple(failures),
        )
