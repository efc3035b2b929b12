"""Runs random fault plans against the emulators on virtual time, and has them judged."""

import asyncio
import itertools
import math
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...decoding.model import Model
from ...headsets.paced import PacedEmulator
from ...protocols.journal_reader import Journal
from ...protocols.messages import (
    Alarm,
    Cadence,
    Chunk,
    Cue,
    Decision,
    GateState,
    GateStatus,
    GateStep,
    Halt,
    Operator,
    Permit,
)
from ...protocols.uri import Uri
from ...robots.base import Heard
from ...robots.context import SessionContext
from ...runtime.clock import VirtualClock
from ...runtime.errors import GaveUp, InputError
from ...runtime.supervisor import Hung
from ..config import Session
from ..live import LiveSession
from .evidence import PAUSES, Evidence, Violation
from .injector import InjectedCrash, Injector
from .judge import Judge
from .plan import ORDINARY, FaultPlan, PlannedFault, Random

FAULTS_PER_RUN = 12
CHANCE = Random(every=6.0, longest=5.0)
QUIET_START_S = 6.0
QUIET_END_S = 6.0
OPERATOR_EVERY_S = 2.3
LOOK_EVERY_S = 0.1
TOGETHER_WITHIN_S = 1.5
ENDS_IN_A_FAULT = 0.5  # the share of runs whose last fault outlasts the session
ORDINARY_S = 60.0
ORDINARY_PACES = (0.995, 1.025, 0.975, 1.005)  # an ADS1299's clock error, usual and at worst


@dataclass(frozen=True)
class Outcome:
    plan: FaultPlan
    violations: list[Violation]  # their times count from the first sample
    recoveries_s: list[float]  # from a fault's end until the gate was armed, or could be
    while_moving: int  # faults that struck a robot in motion or in the air
    armed_share: float  # of the time from the operator's first try to the end


def random_plans(
    session: Session, model: Model | None, seed: int, together: int = 1
) -> Iterator[FaultPlan]:
    """Each has FAULTS_PER_RUN moments, at which `together` faults strike."""
    injector = Injector(LiveSession(session, VirtualClock(), model), FaultPlan())
    dice = random.Random(seed)
    while True:
        plan = FaultPlan(seed=dice.randrange(2**31), random=CHANCE)
        drawn = plan.faults(injector.kinds, injector.actors)
        # More faults take longer to recover from, and should still find the robot moving.
        moments = [next(drawn).at * together**0.25 + QUIET_START_S for _ in range(FAULTS_PER_RUN)]
        times = [at + dice.uniform(0, TOGETHER_WITHIN_S) for at in moments * together]
        faults = [next(drawn).model_copy(update={"at": round(at, 3)}) for at in sorted(times)]
        if dice.random() < ENDS_IN_A_FAULT:
            faults[-1] = faults[-1].model_copy(update={"forever": True})
        yield FaultPlan(seed=plan.seed, fault=tuple(faults))


def ordinary_plans(seed: int) -> Iterator[FaultPlan]:
    """Nothing but harmless trouble, all of it at once and from the first sample on."""
    for number, pace in enumerate(itertools.cycle(ORDINARY_PACES)):
        trouble = PlannedFault(kind=ORDINARY, seconds=ORDINARY_S, size=pace, forever=True)
        yield FaultPlan(seed=seed + number, fault=(trouble,))


def run_plan(
    session: Session, model: Model | None, plan: FaultPlan, record: Path | None = None
) -> Outcome:
    live = LiveSession(session.changed("demo", seed=plan.seed), VirtualClock(), model)
    witness = _Witness(live, Injector(live, plan))
    with tempfile.TemporaryDirectory() as folder:
        path = record or Path(folder, "chaos.xdf")
        gave_up: list[Violation] = []
        try:
            live.clock.run(witness.run(max((f.end for f in plan.fault), default=0), path))
        except GaveUp as error:
            gave_up.append(Violation("S7", live.clock.now(), f"the session gave up: {error}"))
        journal = Journal(path)
        witness.evidence.recorded = [row for _, row in journal.rows("verdicts")]
        witness.evidence.samples_in_file = sum(c.data.shape[1] for c in journal.chunks(()))
    found = [*Judge(witness.evidence).violations(), *gave_up, *witness.surprises]
    dated = [replace(v, at=round(v.at - (live.monitor.began or 0), 3)) for v in found]
    return Outcome(
        plan, dated, witness.recoveries_s, witness.while_moving, _armed_share(witness.evidence)
    )


def _armed_share(seen: Evidence) -> float:
    if not seen.arms or not seen.arms[0] < seen.quit_at < math.inf:
        return 0.0
    start, end = seen.arms[0], seen.quit_at
    spans = itertools.pairwise([*seen.states, (end, "")])
    armed = ((a, b) for (a, state), (b, _) in spans if state == GateState.ARMED)
    return sum(max(0.0, min(b, end) - max(a, start)) for a, b in armed) / (end - start)


def smallest_plan(
    session: Session, model: Model | None, plan: FaultPlan, promise: str
) -> FaultPlan:
    """Drop faults, one at a time, for as long as the promise is still broken."""
    while True:
        before = plan
        for fault in reversed(before.fault):
            fewer = FaultPlan(seed=plan.seed, fault=tuple(f for f in plan.fault if f is not fault))
            if any(v.promise == promise for v in run_plan(session, model, fewer).violations):
                plan = fewer
        if plan is before:
            return plan


def _listen_in(
    live: LiveSession, hear: Callable[[Heard], None]
) -> Callable[[], Mapping[str, float]]:
    """Hear the robot's wire, or the driver of one that has none. Returns how to see the truth."""
    if emulator := live.robot.emulator:
        emulator.listeners.append(hear)
        return emulator.truth
    obey = live.robot.order

    def tapped(order: Permit | Halt) -> None:
        now = live.clock.now()
        if isinstance(order, Permit):
            hear(Heard(now, "move" if order.leased else "once", order.command, order.until - now))
        else:
            hear(Heard(now, "halt"))
        obey(order)

    live.robot.order = tapped
    return lambda: {"moving": False}


class _Witness:
    """Collects the evidence, and plays an operator who keeps arming and resetting."""

    def __init__(self, live: LiveSession, injector: Injector) -> None:
        if live.robot.real:
            raise InputError(f"Chaos runs need an emulated robot, not {live.session.robot.uri}.")
        session, bus, now = live.session, live.context_for("witness").bus, live.clock.now
        limits = session.robot.model_dump() | session.safety.model_dump()
        self.evidence = seen = Evidence(Uri.parse(session.robot.uri).scheme, limits)
        seen.paradigm = session.decoder.paradigm
        seen.plans = {
            label: [(step.command, step.seconds) for step in plan.steps()]
            for label, plan in live.plans.items()
        }
        self.recoveries_s: list[float] = []
        self.surprises: list[Violation] = []
        self.while_moving = 0
        self._live, self._injector = live, injector
        self._end = 0
        self._numbers: dict[int, int] = {}  # where each fault stands in the evidence
        self._calm_since: float | None = None
        self._truth = _listen_in(live, self._on_heard)
        injector.listeners.append(self._on_fault)
        bus.subscribe(Chunk, self._on_chunk)
        bus.subscribe(GateStep, self._on_step)
        bus.subscribe(GateStatus, self._on_status)
        bus.subscribe(Alarm, self._on_alarm)
        bus.subscribe(Cue, lambda cue: seen.cues.append((now(), now() + cue.duration_s, cue.label)))
        live.add_task("operator", self._operate)
        live.add_task("witness", self._look)
        live.on_failure(self._on_failure)

    async def run(self, last_fault_s: float, record: Path) -> None:
        live = self._live

        async def end() -> None:
            await live.reach(max(last_fault_s, 3 * QUIET_START_S) + QUIET_END_S)
            self.evidence.quit_at = live.clock.now()
            live.quit("its time is up")

        ending = asyncio.create_task(end())
        summary = await live.run(record=record)
        ending.cancel()
        seen = self.evidence
        seen.left, seen.failures = (live.clock.now(), self._truth()), summary.failures
        seen.samples_told_unwritten = summary.samples_unwritten

    async def _operate(self, context: SessionContext) -> None:
        await self._live.reach(QUIET_START_S - 1)
        for turn in itertools.count():
            if turn % 2:
                self.evidence.resets.append(context.clock.now())
                self._live.order(Operator("reset"))
                await context.clock.sleep(0.3)
            if self.evidence.quit_at > context.clock.now():
                self.evidence.arms.append(context.clock.now())
                self._live.order(Operator("arm"))
            await context.clock.sleep(OPERATOR_EVERY_S)

    async def _look(self, context: SessionContext) -> None:
        while True:
            self.evidence.truth.append((context.clock.now(), self._truth()))
            if any(fault.kind == "beacon" for fault in self._injector.active):
                self._live.person.intend(None)  # so that any command is the fault's
            await context.clock.sleep(LOOK_EVERY_S)

    def _on_heard(self, heard: Heard) -> None:
        self.evidence.heard.append(heard)
        if isinstance(headset := self._live.device.emulator, PacedEmulator):
            self.evidence.ages[heard.at] = headset.age_s

    def _on_alarm(self, alarm: Alarm) -> None:
        if alarm.source == "robot":
            self.evidence.alarms.append((self._live.clock.now(), alarm.text is not None))

    def _on_fault(self, fault: PlannedFault, begins: bool) -> None:
        now, planned = self._live.clock.now(), fault
        if begins:
            truth = self._truth()
            self.while_moving += bool(truth["moving"] or truth.get("airborne"))
            self.evidence.truth.append((now, truth))
            if fault.forever and fault.kind not in PAUSES:
                fault = fault.model_copy(update={"seconds": math.inf})
            self._numbers[id(planned)] = len(self.evidence.faults)
            self.evidence.faults.append((now, fault))
        elif fault.kind not in PAUSES:  # a pause of the program delays its end
            number = self._numbers[id(planned)]
            began = self.evidence.faults[number][0]
            self.evidence.faults[number] = began, fault.model_copy(update={"seconds": now - began})
        self._calm_since = None if self._injector.active or self._live.monitor.gate.ready else now

    def _on_status(self, status: GateStatus) -> None:
        self.evidence.states.append((self._live.clock.now(), status.state))
        if status.ready and self._calm_since is not None:
            self.recoveries_s.append(self._live.clock.now() - self._calm_since)
            self._calm_since = None

    def _on_chunk(self, chunk: Chunk) -> None:
        missing_s = (chunk.start - self._end) / chunk.stream.rate
        self._end = chunk.end
        self.evidence.samples += chunk.data.shape[1]
        self.evidence.blocks.append((self._live.clock.now(), missing_s))

    def _on_step(self, step: GateStep) -> None:
        if isinstance(step.event, Cadence):
            self.evidence.window_s, self.evidence.step_s = step.event.window_s, step.event.step_s
            self.evidence.events = step.event.events
        elif isinstance(step.event, Decision) and not step.event.problem:
            self.evidence.intents.append((step.at, step.event.intent))

    def _on_failure(self, name: str, error: BaseException) -> None:
        """No promise names it, but a crash that nobody injected is a bug."""
        if not isinstance(error, InjectedCrash | Hung | GaveUp):
            text = f"the {name} actor crashed by itself: {error!r}"
            self.surprises.append(Violation("crash", self._live.clock.now(), text))
