"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

SessionName = Annotated[
    str, typer.Argument(metavar="SESSION", help="A TOML session file, or the name of a preset.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one key. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ModelFile = Annotated[Path | None, typer.Option("--model", metavar="FILE", help="A trained model.")]
DeviceUri = Annotated[
    str | None, typer.Option("--device", metavar="URI", help="In place of device.uri.")
]
RobotUri = Annotated[
    str | None, typer.Option("--robot", metavar="URI", help="In place of robot.uri.")
]
