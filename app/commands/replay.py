import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...protocols.text import printable
from . import options

_OLDER = (
    "The recording comes from an older release ({}). This one has changed some decoders and "
    "rules, so a difference need not mean that the file is damaged."
)


def replay(
    recording: Annotated[Path, typer.Argument(help="A session's XDF recording.")],
    verify: Annotated[
        bool, typer.Option("--verify", help="Exit with 1 where a decision or verdict differs.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a recorded session through the decoder and the gate again. Nothing moves."""
    from ...sessions.replay import replay as run_again

    result = run_again(recording)
    if as_json:
        print(json.dumps({key: value for key, value in vars(result).items() if key != "timeline"}))
    else:
        for t, verdict in () if verify else result.timeline:
            what = (
                verdict.state
                if verdict.kind == "state"
                else f"{verdict.kind} {verdict.command or ''}"
            )
            print(printable(f"{t:9.2f} s  {what:<22} {verdict.reason}"))
        outcome = f"{result.differences} differ. First: {result.first_difference}"
        print(
            f"Replayed {result.decisions} decisions and {result.verdicts} verdicts:",
            printable(outcome) if result.differences else "all as recorded.",
        )
    if result.differences and result.release:
        print(printable(_OLDER.format(result.release)), file=sys.stderr if as_json else sys.stdout)
    if verify and result.differences:
        raise typer.Exit(1)
