from pathlib import Path
from typing import Annotated

import typer

from . import options

_BY_ROBOT = {"rover": "ssvep"}
_COURSE = "doorway"


def demo(
    preset: Annotated[str, typer.Argument(help="A preset's name, or a session file.")] = "rover",
    device: options.DeviceUri = None,
    robot: options.RobotUri = None,
    model: options.ModelFile = None,
    arm: options.Arm = False,
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    speed: options.Speed = "1",
    record: options.RecordFile = None,
    faults: options.FaultPlan = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Watch a synthetic person drive an emulated robot. Needs no hardware, data or model."""
    from ...protocols.uri import Uri
    from ..building import Recipe
    from ..running import Launch, run_and_summarise

    # A demo arms by itself only what cannot move in the room.
    emulated = robot is None or Uri.parse(robot).is_sim or not Uri.parse(robot).rest
    if preset in _BY_ROBOT and not Path(preset).is_file():
        preset = _BY_ROBOT[preset]
    own = any(key.strip().startswith(("demo.script", "robot.")) for key in overrides or ())
    if preset == "ssvep" and not (robot or device or own or Path(preset).is_file()):
        overrides = [f"robot.course={_COURSE}", *(overrides or ())]
    recipe = Recipe(preset, overrides, device, robot, model, speed, faults, demo=True)
    run_and_summarise(Launch(recipe.build, arm or emulated, seconds, record), headless, as_json)
