from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError
from . import options
from .run import PersonName


def calibrate(
    session: options.SessionName,
    device: options.DeviceUri = None,
    robot: options.RobotUri = None,
    person: PersonName = None,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=500, help="Of each label. Default: the paradigm's."),
    ] = None,
    more: Annotated[bool, typer.Option("--more", help="Add to the last calibration.")] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Begin anew, although the last one is unfinished.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Test the model for a minute, and refresh it.")
    ] = False,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For --check. Default: the person's.")
    ] = None,
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    speed: options.Speed = "1",
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Record cued trials, train on them, and say whether the model is ready. Moves no robot."""
    from ..building import Recipe
    from ..person import calibrate_person

    if more + fresh + check > 1:
        raise InputError(
            "--more adds to the last calibration, --fresh leaves it, and --check tests its model. "
            "Choose one."
        )
    if model and not check:
        raise InputError("--model names the model that --check tests. Add --check.")
    recipe = Recipe(session, overrides, device, robot, model, speed, person=person)
    beginning = "more" if more else "fresh" if fresh else "check" if check else "as-needed"
    calibrate_person(recipe, beginning, trials, seconds, headless, as_json)
