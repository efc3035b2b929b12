from typing import Annotated

import typer

from . import options
from .run import PersonName


def practice(
    session: Annotated[str, typer.Argument(help="A session file, or a preset's name.")] = "ssvep",
    device: options.DeviceUri = None,
    person: PersonName = None,
    model: options.ModelFile = None,
    course: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this course, or a course's file. Repeatable."),
    ] = None,
    limit: Annotated[
        int, typer.Option(metavar="SECONDS", min=1, max=86_400, help="For each task.")
    ] = 600,
    headless: options.Headless = False,
    speed: options.Speed = "1",
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Drive ever harder courses on the simulated robot. Gives time, contacts and the best yet."""
    import json

    from ...protocols.text import printable
    from ..building import Recipe
    from ..practice import practise

    recipe = Recipe(session, overrides, device, model=model, speed=speed, person=person)
    tasks = list(practise(recipe, course or (), limit, headless))
    if as_json:
        print(json.dumps({"tasks": tasks}))
        return
    lines = [task["text"] for task in tasks]
    if tasks[0]["synthetic"]:
        lines.append("A synthetic person drove. To drive yourself, name your headset in --device.")
    if recording := tasks[-1]["recording"]:
        lines.append(f"`neurohelm report {recording}` draws the last path.")
    print("\n".join(map(printable, lines)))
