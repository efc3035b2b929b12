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
Headless = Annotated[bool, typer.Option("--headless", help="No dashboard: log to standard error.")]
Seconds = Annotated[
    float | None,
    typer.Option("--seconds", metavar="N", help="End N seconds after the first sample."),
]
Speed = Annotated[
    str, typer.Option("--speed", metavar="X|max", help="Times real time, for files and emulators.")
]
RecordFile = Annotated[
    Path | None,
    typer.Option("--record", metavar="FILE", help="Default: a new file in recordings/."),
]
FaultPlan = Annotated[
    Path | None, typer.Option("--faults", metavar="PLAN", help="Inject the faults of a TOML plan.")
]
Arm = Annotated[bool, typer.Option("--arm", help="Arm once, as soon as the checks pass.")]
