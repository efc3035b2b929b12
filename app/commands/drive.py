from typing import Annotated

import typer

from . import options


def drive(
    uri: Annotated[str, typer.Argument(metavar="URI", help="The robot, such as rover:sim.")],
    session: Annotated[
        str | None,
        typer.Option("--session", metavar="SESSION", help="Take [robot] and [safety] from it."),
    ] = None,
    arm: options.Arm = False,
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    record: options.RecordFile = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Drive a robot from the keyboard, through the gate. It needs no headset or model."""
    from functools import partial

    from ..building import build_drive
    from ..running import Launch, run_and_summarise

    build = partial(build_drive, uri, session, overrides)
    run_and_summarise(Launch(build, arm, seconds, record), headless, as_json)
