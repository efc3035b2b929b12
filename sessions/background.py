"""What runs beside a session's actors: cues, flashes, the synthetic person, the LSL outlet."""

from functools import partial
from typing import TYPE_CHECKING

from ..protocols.messages import Chunk
from ..robots.base import Robot
from ..robots.board.display import Display
from ..robots.board.driver import Board
from ..robots.board.flashes import Flasher
from ..robots.board.settings import BoardSettings, Layout
from ..robots.context import BackgroundTask, SessionContext
from .synthetic import play_along

if TYPE_CHECKING:
    from .live import LiveSession


def standard_tasks(live: "LiveSession") -> dict[str, BackgroundTask]:
    tasks: dict[str, BackgroundTask] = {}
    if live.device.emulator:
        tasks["person"] = partial(play_along, live.person, live.decoders)
    if type(live.robot).conduct is not Robot.conduct:
        tasks["programme"] = live.robot.conduct
    if isinstance(live.robot, Board):
        live.robot.join(live.context)
    if live.session.decoder.paradigm == "selector" and not live.device.recorded:
        tasks["flashes"] = _flasher(live)  # a file brings its own
    if name := live.session.output.lsl:
        from ..actors.support.lsl_outlet import publish_lsl

        tasks["lsl"] = lambda context: publish_lsl(context, name)
    if live.context.cued_by_file:
        live.context.bus.subscribe(Chunk, partial(_cue_trials, live, live.context))
    return tasks


def board_display(live: "LiveSession") -> Display | None:
    """The needs board, or the items of a selector that drives another robot."""
    holder = live.tasks.get("flashes", live.robot)
    return holder.display if isinstance(holder, Board | Flasher) else None


def _flasher(live: "LiveSession") -> Flasher:
    session = live.session
    if isinstance(live.robot, Board):
        display = live.robot.display
        live.robot.hears_blinks = True
    else:
        display = Display(BoardSettings().showing(Layout.of(session.decoder)))
        display.join(live.context)
    return Flasher(
        display, session.decoder.idle, session.demo.seed if live.device.emulator else None
    )


def _cue_trials(live: "LiveSession", context: SessionContext, chunk: Chunk) -> None:
    """A trial is cued under the name of its command, so that "left" can mean "move now"."""
    for marker in chunk.markers:
        if marker.duration_s:
            label = live.session.labels.get(marker.label, marker.label)
            plan = live.plans.get(label)
            context.cue(next(plan.steps()).command if plan else label, marker.duration_s)
