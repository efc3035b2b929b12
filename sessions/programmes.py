"""What runs beside a session's actors: the robot's cues, the synthetic person, the LSL outlet."""

from functools import partial
from typing import TYPE_CHECKING

from ..actors.robots.base import Robot
from ..actors.stage import Programme, Stage
from ..protocols.messages import Chunk
from .synthetic import play_along

if TYPE_CHECKING:
    from .live import LiveSession


def standard_programmes(live: "LiveSession") -> dict[str, Programme]:
    programmes: dict[str, Programme] = {}
    if live.device.twin:
        programmes["person"] = partial(play_along, live.person, live.decoders)
    if type(live.robot).conduct is not Robot.conduct:
        programmes["programme"] = live.robot.conduct
    if name := live.session.output.lsl:
        from ..actors.lsl_outlet import publish_lsl

        programmes["lsl"] = lambda stage: publish_lsl(stage, name)
    if live.stage.cued_by_file:
        live.stage.feed.subscribe(Chunk, partial(_cue_trials, live, live.stage))
    return programmes


def _cue_trials(live: "LiveSession", stage: Stage, chunk: Chunk) -> None:
    """A trial is cued under the name of its command, so that "left" can mean "move now"."""
    for marker in chunk.markers:
        if marker.duration_s:
            label = live.session.labels.get(marker.label, marker.label)
            plan = live.plans.get(label)
            stage.cue(next(plan.steps()).command if plan else label, marker.duration_s)
