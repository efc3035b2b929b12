"""What runs beside a session's actors: cues, flashes, the synthetic person, the LSL outlet."""

from functools import partial
from typing import TYPE_CHECKING

from ..protocols.messages import Chunk
from ..robots.base import Robot
from ..robots.board.display import Display
from ..robots.board.driver import Board
from ..robots.board.flashes import Flasher
from ..robots.board.settings import BoardSettings, Layout
from ..robots.context import Programme, Stage
from .synthetic import play_along

if TYPE_CHECKING:
    from .live import LiveSession


def standard_programmes(live: "LiveSession") -> dict[str, Programme]:
    programmes: dict[str, Programme] = {}
    if live.device.twin:
        programmes["person"] = partial(play_along, live.person, live.decoders)
    if type(live.robot).conduct is not Robot.conduct:
        programmes["programme"] = live.robot.conduct
    if isinstance(live.robot, Board):
        live.robot.join(live.stage)
    if live.session.decoder.paradigm == "selector" and not live.device.recorded:
        programmes["flashes"] = _flasher(live)  # a file brings its own
    if name := live.session.output.lsl:
        from ..actors.support.lsl_outlet import publish_lsl

        programmes["lsl"] = lambda stage: publish_lsl(stage, name)
    if live.stage.cued_by_file:
        live.stage.feed.subscribe(Chunk, partial(_cue_trials, live, live.stage))
    return programmes


def board_display(live: "LiveSession") -> Display | None:
    """The needs board, or the items of a selector that drives another robot."""
    holder = live.programmes.get("flashes", live.robot)
    return holder.display if isinstance(holder, Board | Flasher) else None


def _flasher(live: "LiveSession") -> Flasher:
    session = live.session
    if isinstance(live.robot, Board):
        display = live.robot.display
        live.robot.hears_blinks = True
    else:
        display = Display(BoardSettings().showing(Layout.of(session.decoder)))
        display.join(live.stage)
    return Flasher(display, session.decoder.idle, session.demo.seed if live.device.twin else None)


def _cue_trials(live: "LiveSession", stage: Stage, chunk: Chunk) -> None:
    """A trial is cued under the name of its command, so that "left" can mean "move now"."""
    for marker in chunk.markers:
        if marker.duration_s:
            label = live.session.labels.get(marker.label, marker.label)
            plan = live.plans.get(label)
            stage.cue(next(plan.steps()).command if plan else label, marker.duration_s)
