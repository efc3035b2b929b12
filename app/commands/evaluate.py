from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError
from .options import AsJson, ModelFile, Overrides, SessionName


class Splitting(StrEnum):
    BOTH = "both"
    WITHIN = "within"
    LATER = "later"
    ACROSS = "across"


def evaluate(
    session: SessionName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Labelled recordings.")],
    model: ModelFile = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            help="A method to compare, or `all`. Repeatable. Default: all but the theses'.",
        ),
    ] = None,
    split: Annotated[
        Splitting,
        typer.Option(
            help="Test within each person, across people, or both. `later` tests only each "
            "person's last recordings."
        ),
    ] = Splitting.BOTH,
    person: Annotated[
        str | None,
        typer.Option(
            metavar="REGEX",
            help="Finds the person in a path. Default: a code such as s01 that starts the name.",
        ),
    ] = None,
    averaged: Annotated[
        bool, typer.Option("--averaged", help="Motor: classify averaged epochs, not single trials.")
    ] = False,
    repeats: Annotated[int, typer.Option(min=1, help="Networks per vector, for --averaged.")] = 5,
    jobs: Annotated[int, typer.Option(min=0, help="Processes; 0 is one for each core.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Score methods, or one model, on labelled recordings."""
    import json

    from ...decoding.model import load_model
    from ...sessions.config import load_session
    from ...sessions.evaluation.averaged import analyse_averages
    from ...sessions.evaluation.comparison import assess
    from ...sessions.evaluation.splits import gather
    from ...sessions.evaluation.workers import Workers
    from ...sessions.former_presets import for_model
    from ..evaluation_tables import print_averages, print_results
    from ..progress import progress_bar, warn

    if sum([bool(model), averaged, bool(methods) or split != Splitting.BOTH]) > 1:
        raise InputError(
            "--model, --averaged and a comparison (--method, --split) exclude each other. "
            "Run them one at a time."
        )
    loaded = load_session(session, overrides or ())
    given = load_model(model) if model else None
    loaded = for_model(loaded, given)
    people, notes = gather(loaded, [(None, file) for file in files], person)
    warn(notes)
    with progress_bar() as progress:
        workers = Workers(jobs, scheduler, progress)
        if averaged:
            rows = analyse_averages(loaded, people, repeats, workers)
        else:
            rows = assess(loaded, people, given, methods or (), split.value, workers)
    warn(f"{row['method']}, {row['split']}: {p}" for row in rows for p in row.get("problems", ()))
    if as_json:
        names = {who: [recording.stream.name for recording in own] for who, own in people.items()}
        key = "averaged" if averaged else "results"
        print(json.dumps({"paradigm": loaded.decoder.paradigm, "people": names, key: rows}))
    elif averaged:
        print_averages(rows)
    else:
        print_results(rows)
