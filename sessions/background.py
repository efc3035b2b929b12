"""What runs beside a session's actors: cues, flashes, the synthetic person, the LSL outlet."""

from functools import partial
from typing import TYPE_CHECKING

from ..protocols.messages import Chunk
from ..robots.base import Robot
from ..robots.board.display import Display
from ..robots.board.driver import Board
from ..robots.board.flashes import Flasher
from ..robots.board.settings import BoardSettings, Layout
from ..robots.context import SessionContext
from .parts import FILE_CUES, ROBOT_TASK, Parts
from .synthetic import play_along

if TYPE_CHECKING:
    from .live import LiveSession


def add_standard_tasks(parts: Parts, robot_task: bool) -> None:
    session, tasks, context_for = (
        parts.session,
        parts.subscribers.tasks,
        parts.subscribers.context_for,
    )
    if parts.device.emulator:
        tasks["person"] = partial(play_along, parts.person, parts.decoders)
    if robot_task and type(parts.robot).conduct is not Robot.conduct:
        tasks[ROBOT_TASK] = parts.robot.conduct
    if isinstance(parts.robot, Board):
        parts.robot.join(context_for(ROBOT_TASK))
    if session.decoder.paradigm == "selector" and not parts.device.recorded:
        tasks["flashes"] = _flasher(parts)  # a file brings its own
    if name := session.output.lsl:
        from ..actors.support.lsl_outlet import publish_lsl

        tasks["lsl"] = lambda context: publish_lsl(context, name)
    if session.device.cues:
        context = context_for(FILE_CUES)
        context.bus.subscribe(Chunk, partial(_cue_trials, parts, context))


def board_display(live: "LiveSession") -> Display | None:
    """The needs board, or the items of a selector that drives another robot."""
    holder = live.tasks.get("flashes", live.robot)
    return holder.display if isinstance(holder, Board | Flasher) else None


def _flasher(parts: Parts) -> Flasher:
    session = parts.session
    if isinstance(parts.robot, Board):
        display = parts.robot.display
        parts.robot.hears_blinks = True
    else:
        display = Display(BoardSettings().showing(Layout.of(session.decoder)))
        display.join(parts.context)
    return Flasher(
        display, session.decoder.idle, session.demo.seed if parts.device.emulator else None
    )


def _cue_trials(parts: Parts, context: SessionContext, chunk: Chunk) -> None:
    """A trial is cued under the name of its command, so that "left" can mean "move now"."""
    for marker in chunk.markers:
        if marker.duration_s:
            label = parts.session.labels.get(marker.label, marker.label)
            plan = parts.plans.get(label)
            context.cue(next(plan.steps()).command if plan else label, marker.duration_s)
