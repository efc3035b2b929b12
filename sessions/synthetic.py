"""The synthetic person in a session: what it intends, and the calibration that a demo trains on."""

import itertools
import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ..decoding.model import Model
from ..decoding.paradigm import get_paradigm
from ..decoding.synthetic.habit import Habit
from ..decoding.synthetic.person import Person
from ..decoding.trials import Progress
from ..headsets.base import Device, DeviceContext
from ..headsets.kind import headset_kind
from ..protocols.messages import Cue, GateStatus, Mark, Marker, Notice, Samples, Scene, StreamInfo
from ..protocols.recording import Recording
from ..protocols.uri import Uri
from ..robots.context import BackgroundTask, SessionContext
from ..runtime.clock import VirtualClock
from ..runtime.plugins import load_plugin
from .config import Session
from .decoders import Decoders
from .synthetic_driver import COMMANDS, SyntheticDriver

NO_ROBOT = "Synthetic EEG"
SIMULATED = "Synthetic EEG, simulated robot"
RESTS = "Real robot: the synthetic headset rests. demo.real_robot = true would let it drive."
DRIVES = "A synthetic person is driving a REAL robot (demo.real_robot = true)."

REST_S = 2.0
AFTER_CUES_S = 6.0
_FLASH_EVERY_S = 1.2
_FLASH_ROUNDS = 3


def emulated(session: Session, *, device: bool = True, robot: bool = True) -> Session:
    """The same session, on the emulators of its headset and robot."""
    device_uri, robot_uri = Uri.parse(session.device.uri), Uri.parse(session.robot.uri)
    if device and device_uri.scheme != "sim":
        emulator = device_uri.scheme if headset_kind(device_uri.scheme) else "cyton"
        session = session.changed("device", uri=f"sim:{emulator}", cues=False)
    if robot:
        session = session.changed("robot", uri=f"{robot_uri.scheme}:sim")
    return session


def synthetic_task(
    person: Person, decoders: Decoders, context: SessionContext, real_robot: bool
) -> BackgroundTask:
    """What the person behind an emulated headset does, with the banner that says so."""
    rests = real_robot and not decoders.session.demo.real_robot
    level = "warning" if real_robot else "info"
    simulated = NO_ROBOT if decoders.session.mode == "record" else SIMULATED
    text = RESTS if rests else DRIVES if real_robot else simulated
    context.panels["banner"] = lambda: {"level": level, "text": text}

    async def task(context: SessionContext) -> None:
        if real_robot:
            context.bus.publish(Notice("warning", "person", text))
        if not rests:
            await play_along(person, decoders, context)

    return task


async def play_along(person: Person, decoders: Decoders, context: SessionContext) -> None:
    """Follow the session's cues. While there are none, steer a course or go by the script."""
    session, clock = decoders.session, context.clock
    person.habits = _habits(decoders)
    cued_until = 0.0

    def follow(cue: Cue) -> None:
        nonlocal cued_until
        cued_until = clock.now() + cue.duration_s + AFTER_CUES_S
        person.intend(cue.label, cue.duration_s)

    def intend(label: str | None, seconds: float = math.inf) -> None:
        person.intend(label, seconds)
        if label:
            context.bus.publish(Notice("info", "person", f"the synthetic person intends {label}"))

    labels = _steering_labels(session, person.habits) if decoders.decoding else {}
    driver = SyntheticDriver(context, labels, intend)
    script = session.demo.script
    if script is None:
        script = (tuple(session.commands) or decoders.active_labels) if decoders.decoding else ()
    with ExitStack() as stack:
        stack.callback(context.bus.subscribe(Cue, follow))
        stack.callback(context.bus.subscribe(Mark, lambda mark: person.see(mark.label)))
        stack.callback(context.bus.subscribe(Scene, partial(setattr, driver, "scene")))
        stack.callback(context.bus.subscribe(GateStatus, partial(setattr, driver, "gate")))
        # A gesture is over before a decoder that has only just started could see it.
        await clock.sleep(REST_S * (2 if any(h.gesture for h in person.habits.values()) else 1))
        for label in itertools.cycle(script or [None]):
            if labels and driver.scene.kind == "rover" and driver.scene.route:
                await driver.drive()
            habit = person.habits.get(label or "") or next(iter(person.habits.values()), Habit())
            seconds = session.demo.seconds or habit.seconds
            if label and clock.now() >= cued_until:
                intend(label, seconds)
            await clock.sleep(seconds + REST_S)


def _steering_labels(session: Session, habits: Mapping[str, Habit]) -> dict[str, str]:
    """The label for each command of the synthetic driver, or none if the session lacks one."""
    lasting = {label for label, habit in habits.items() if not (habit.gesture or habit.flashes)}
    labels = {str(plan): label for label, plan in session.commands.items() if label in lasting}
    able = session.demo.steer and session.robot.mode == "stop" and set(COMMANDS) <= set(labels)
    return labels if able else {}


def train_on_the_spot(session: Session, progress: Progress | None = None) -> Model:
    from .training import train

    return train(session, [synthetic_calibration(session)], progress)


def synthetic_calibration(session: Session) -> Recording:
    """A cued recording of the synthetic person, on the session's emulated headset."""
    clock, settings = VirtualClock(), session.decoder
    person = Person(clock, session.demo.seed + 1)  # other noise than the session will have
    person.habits = _habits(Decoders(session, None))
    uri = Uri.parse(session.device.uri)
    context = DeviceContext(clock, session.device, person.source)
    stream = clock.run(_layout_of(load_plugin("device", uri.scheme)(uri, context)))
    brain, random = person.source(stream.rate, stream.channels), np.random.default_rng(0)
    cues = get_paradigm(settings.paradigm).cues(settings, list(session.commands))
    flashes = sorted({flash for habit in person.habits.values() for flash in habit.flashes})
    blocks: list[Samples] = []
    markers: list[Marker] = []
    taken = 0

    def record(seconds: float) -> None:
        nonlocal taken
        blocks.append(brain.take(round(seconds * stream.rate)))
        taken += blocks[-1].shape[1]

    for label in (str(x) for _ in range(cues.repeats) for x in random.permutation(cues.labels)):
        person.intend(None)
        record(max(cues.pause_s, 1.0))
        person.intend(label)
        start = taken
        for flash in (str(x) for _ in range(_FLASH_ROUNDS) for x in random.permutation(flashes)):
            markers.append(Marker(taken, flash))
            person.see(flash)
            record(_FLASH_EVERY_S)
        if not flashes:
            record(cues.trial_s)
        markers.append(Marker(start, label, (taken - start) / stream.rate))
    record(REST_S)
    recording = Recording.of(stream, np.concatenate(blocks, axis=1), markers)
    return replace(recording, notes=("The signal is synthetic.",))


def _habits(decoders: Decoders) -> dict[str, Habit]:
    settings = decoders.session.decoder
    # The paradigm's own order, so that a habit is the same in training and in the session.
    cued = Decoders(decoders.session, None).active_labels
    labels = tuple(dict.fromkeys((*cued, *decoders.active_labels)))
    habit = get_paradigm(settings.paradigm).habit
    return {label: habit(settings, label, number) for number, label in enumerate(labels)}


async def _layout_of(device: Device) -> StreamInfo:
    try:
        return await device.open()
    finally:
        await device.close()
