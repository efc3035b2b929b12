from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError
from . import options


def record(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="Such as cyton:/dev/ttyUSB0.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a new file in recordings/.")
    ] = None,
    markers: Annotated[
        str | None,
        typer.Option(metavar="NAME|any", help="Take markers from this LSL stream."),
    ] = None,
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    speed: options.Speed = "1",
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Record a headset, with a signal check and markers. There is no decoder and no robot."""
    from functools import partial

    from ..building import build_recording
    from ..running import Launch, run_and_summarise

    if out and out.suffix.lower() != ".xdf":
        raise InputError(
            f"A recording is XDF, so {out} must end in .xdf. `neurohelm export` converts it."
        )
    build = partial(build_recording, device, markers, overrides, speed)
    run_and_summarise(Launch(build, seconds=seconds, record=out), headless, as_json)
