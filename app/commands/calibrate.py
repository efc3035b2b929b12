from pathlib import Path
from typing import Annotated, Any

import typer

from ...runtime.errors import InputError
from . import options
from .run import PersonName

PANEL = "calibration"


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
    headless: options.Headless = False,
    seconds: options.Seconds = None,
    speed: options.Speed = "1",
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Record cued trials, train on them, and say whether the model is ready. Moves no robot."""
    import contextlib
    from dataclasses import replace
    from functools import partial

    from ..building import Recipe
    from ..running import Launch, run_and_summarise, run_headless, run_with_dashboard

    if more and fresh:
        raise InputError("--more adds to the last calibration, and --fresh leaves it. Choose one.")
    recipe = Recipe(session, overrides, device, robot, speed=speed, person=person)
    beginning = "more" if more else "fresh" if fresh else "as-needed"
    build = partial(recipe.build_calibration, not headless, trials, beginning)
    job = Launch(build, seconds=seconds, panel=PANEL)
    summary = run_headless(job) if headless else run_with_dashboard(job)
    with contextlib.suppress(OSError):  # the terminal may be gone
        _print_result(summary, as_json)
    if summary[PANEL]["start"]:
        job = Launch(replace(recipe, model=Path(summary[PANEL]["verdict"]["model"])).build)
        if as_json:  # standard output has had its one object
            run_with_dashboard(job)
        else:
            run_and_summarise(job, headless=False, as_json=False)


def _print_result(summary: dict[str, Any], as_json: bool) -> None:
    import json

    from ...decoding.model import load_model
    from ...protocols.text import printable
    from .. import model_summary
    from ..progress import warn

    state = summary[PANEL]
    verdict = state["verdict"] or {
        "outcome": "unfinished",
        "headline": f"Unfinished: {summary['ended']}.",
        "advice": "The same command goes on from here.",
        "model": None,
        "usable": False,
    }
    model = load_model(verdict["model"]) if verdict["model"] else None
    kept = sum(bool(trial["label"]) for trial in state["trials"])
    suspects = {n: t["suspect"] for n, t in enumerate(state["trials"], 1) if t["suspect"]}
    warn(model.notes if model else ())
    if as_json:
        result = {
            **(model_summary.summary(model) if model else {}),
            **verdict,
            **{key: state[key] for key in ("person", "folder", "owed")},
            **{"trials": kept, "suspects": suspects, "recording": summary["recording"]},
        }
        print(json.dumps(result))
        return
    if model:
        model_summary.print_model(model, Path(verdict["model"]))
    lines = [f"Trial {number} is suspect: {why}" for number, why in suspects.items()]
    lines.append(f"{kept} trials are kept in {state['folder']}")
    lines.append(f"{verdict['headline']} {verdict['advice']}")
    if verdict["outcome"] == "record-more":
        lines.append("The same command adds trials.")
    elif verdict["outcome"] == "ready" and not state["start"]:
        lines.append("`neurohelm run`, with the same session, device and person, finds the model.")
    print("\n".join(map(printable, lines)))
