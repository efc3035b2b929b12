"""What runs beside a session's actors: cues, flashes, the synthetic person, the LSL outlet."""

from functools import partial

from ..decoding.paradigm import get_paradigm
from ..protocols.messages import Chunk, Notice, Quality
from ..robots.base import Robot
from ..robots.context import SessionContext
from ..runtime.plugins import load_plugin
from .drift_watch import watch_drift
from .parts import FILE_CUES, ROBOT_TASK, Parts
from .synthetic import synthetic_task


def add_standard_tasks(parts: Parts, robot_task: bool) -> None:
    session, robot, device = parts.session, parts.robot, parts.device
    tasks, context_for = parts.subscribers.tasks, parts.subscribers.context_for
    if device.emulator:
        tasks["person"] = synthetic_task(parts.person, parts.decoders, parts.context, robot.real)
    if type(robot).join is not Robot.join:
        robot.join(context_for(ROBOT_TASK))
    if robot_task and type(robot).conduct is not Robot.conduct:
        tasks[ROBOT_TASK] = robot.conduct
    presenter = get_paradigm(session.decoder.paradigm).presenter
    if presenter and not device.recorded:  # a file brings its own flashes
        seed = session.demo.seed if device.emulator else None
        present = load_plugin("robot", presenter).presenter
        tasks["flashes"] = present(robot, session.decoder, context_for("flashes"), seed)
    if name := session.output.lsl:
        from ..actors.support.lsl_outlet import publish_lsl

        tasks["lsl"] = lambda context: publish_lsl(context, name)
    if markers := session.output.markers:
        from ..actors.support.lsl_inlet import LslSource, take_markers

        tasks["markers"] = partial(take_markers, LslSource(markers, parts.clock))
    if session.mode == "record":
        tasks["signal-check"] = _report_the_signal
    if model := parts.decoders.model:
        watch_drift(context_for("drift"), model, session.device.mains)
    if session.device.cues:
        context = context_for(FILE_CUES)
        context.bus.subscribe(Chunk, partial(_cue_trials, parts, context))


async def _report_the_signal(context: SessionContext) -> None:
    """Where no gate speaks of it, say which electrodes need attention once that has lasted."""
    latest: list[Quality] = []
    said = before = None
    unsubscribe = context.bus.subscribe(Quality, latest.append, batched=True)
    try:
        while True:
            await context.clock.sleep(1)
            context.bus.catch_up()
            channels = latest[-1].channels if latest else ()
            latest.clear()
            poor = ", ".join(f"{c.name} is {c.state}" for c in channels if c.state != "good")
            now = (poor or f"all {len(channels)} channels are good") if channels else None
            if now and now == before != said:
                context.bus.publish(Notice("warning" if poor else "info", "signal", now))
                said = now
            before = now
    finally:
        unsubscribe()


def _cue_trials(parts: Parts, context: SessionContext, chunk: Chunk) -> None:
    """A trial is cued under the name of its command, so that "left" can mean "move now"."""
    for marker in chunk.markers:
        if marker.duration_s:
            label = parts.session.labels.get(marker.label, marker.label)
            plan = parts.plans.get(label)
            context.cue(next(plan.steps()).command if plan else label, marker.duration_s)
