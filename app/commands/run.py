from typing import Annotated

import typer

from . import options

PersonName = Annotated[
    str | None, typer.Option("--person", metavar="NAME", help="In place of person.name.")
]


def run(
    session: options.SessionName,
    device: options.DeviceUri = None,
    robot: options.RobotUri = None,
    person: PersonName = None,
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
    """Run a control session. Without --model, it takes the person's latest that fits."""
    from ..building import Recipe
    from ..person import run_person

    recipe = Recipe(session, overrides, device, robot, model, speed, faults, person=person)
    run_person(recipe, arm, seconds, record, headless, as_json)
