from typing import Annotated

import typer

from ...runtime.errors import InputError
from . import options


def start(
    person: Annotated[str, typer.Argument(metavar="PERSON", help="A name, or a person's folder.")],
    device: options.DeviceUri = None,
    robot: options.RobotUri = None,
    arm: options.Arm = False,
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    speed: options.Speed = "1",
    as_json: options.AsJson = False,
) -> None:
    """Run a known person's session as it was last time, from any folder."""
    import contextlib
    import sys

    from ...protocols.text import printable
    from ...sessions.history import days_ago, find_person
    from .run import run

    home, visits = find_person(person)
    if not visits:
        raise InputError(
            f"{home.name} has had no session on this computer. Begin with `neurohelm run SESSION "
            f"--person {home.name}`; after that, this command repeats it."
        )
    last = visits[-1]
    # A calibration's robot is only a stand-in for that of the session.
    runs = [visit for visit in visits if visit.command == "run" and visit.session == last.session]
    robot = robot or (runs[-1] if runs else last).robot
    if not last.folder.is_dir():
        raise InputError(f"{home.name}'s last session was started in {last.folder}, which is gone.")
    told = f"{home.name}: {last.session}, last used {days_ago(last.when)} in {last.folder}"
    print(printable(told), file=sys.stderr)
    with contextlib.chdir(last.folder):
        run(
            last.session,
            device=device or last.device,
            robot=robot,
            person=home.name,
            model=last.model,
            overrides=list(last.overrides),
            arm=arm,
            headless=headless,
            seconds=seconds,
            speed=speed,
            as_json=as_json,
        )
