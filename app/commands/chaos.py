import json
from pathlib import Path
from typing import Annotated

import typer

from ...protocols.text import printable
from ...runtime.errors import InputError
from . import options


def chaos(
    session: options.SessionName,
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Each strikes 12 times.")] = 20,
    seed: Annotated[int, typer.Option(min=0, metavar="S")] = 0,
    together: Annotated[
        int, typer.Option(min=1, max=20, metavar="N", help="Strike with N faults each time.")
    ] = 1,
    faults: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Judge this plan, not random ones.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where plans that break a promise are written.")
    ] = Path("violations"),
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Throw random faults at a session's emulators. Exits with 1 where a promise breaks."""
    from ...sessions.faults.campaign import campaign
    from ...sessions.faults.plan import load_plan
    from ..building import Recipe
    from ..progress import progress_bar

    plan = load_plan(faults) if faults else None
    if plan and plan.random:
        raise InputError(f"{faults}: chaos judges timed faults only. Remove [random].")
    recipe = Recipe(session, [*(overrides or ()), "output.record=true"], demo=True)
    emulated = recipe.load()
    model = recipe.model_for(emulated)
    with progress_bar() as progress:
        result = campaign(emulated, model, plan or (runs, seed), out, progress, together)
    if as_json:
        print(json.dumps(result))
    else:
        recovery = result["recovery_s"]
        print(f"runs        {result['runs']}")
        print(f"faults      {result['faults']}, {result['faults_while_moving']} while moving")
        print(f"violations  {result['violations']}")
        print(f"recovery    {recovery['p50']} s median, {recovery['max']} s at most")
        if (share := result["could_move"]) is not None:
            print(f"could move  {100 * share:.1f} % of the time, under ordinary trouble")
        for found in result["found"]:
            print(printable("{promise} at {at} s: {text}. Smallest plan: {plan}".format(**found)))
    if result["violations"]:
        raise typer.Exit(1)
