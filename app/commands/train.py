from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError
from .options import AsJson, Overrides, SessionName


def train(
    session: SessionName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Labelled recordings.")],
    out: Annotated[Path, typer.Option("--out", metavar="MODEL", help="Where to write the model.")],
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model on labelled recordings, and validate it."""
    import json

    from ...decoding.model import save_model
    from ...sessions import training
    from ...sessions.config import load_session
    from ..model_summary import print_model, summary
    from ..progress import progress_bar, warn

    loaded = load_session(session, overrides or ())
    _check_paths(out, files, Path(session))
    recordings = [recording for _, recording in training.open_all(loaded, files)]
    warn(note for recording in recordings for note in recording.notes)
    with progress_bar() as progress:
        model = training.train(loaded, recordings, progress)
    save_model(model, out)
    warn(model.notes)
    if as_json:
        print(json.dumps({"model": str(out), **summary(model)}))
    else:
        print_model(model, out)


def _check_paths(out: Path, files: list[Path], session: Path) -> None:
    """Before the work, not after it."""
    from ...decoding.model import may_replace

    resolved = [file.resolve() for file in files]
    if not out.parent.is_dir():
        raise InputError(f"--out {out}: there is no folder {out.parent}. Create it first.")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'my.model'}.")
    if out.resolve() in (*resolved, session.resolve()) or not may_replace(out):
        raise InputError(f"--out {out} exists and is not a model. Choose another name.")
