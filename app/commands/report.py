from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError
from .inspect import Columns, Rate, StreamName, Unit, opened


def report(
    file: Annotated[
        list[Path] | None,
        typer.Argument(
            help="A recording or a model; several recordings; or a person. "
            "Default: the newest in recordings/."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Default: beside the file, as .html.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    columns: Columns = None,
    stream: StreamName = None,
) -> None:
    """Write one HTML page on a recording or a model, or on the progress over several sessions."""
    from ..report import render, render_progress

    file = file or [_newest_recording()]
    first = file[0]
    sessions = _sessions_of(first) if len(file) == 1 and not first.is_file() else None
    if sessions:
        beside = Path(f"{first.name}.html")
    else:
        beside = (
            Path("progress.html")
            if len(file) > 1
            else first.parent / f"{first.stem or 'report'}.html"
        )
    out = out or beside
    if out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} exists and is no HTML page. Name another with --out.")
    if sessions or len(file) > 1:
        page = render_progress(sessions or file)
    else:
        page = render(first, lambda path: opened(path, rate, unit, columns, stream))
    try:
        out.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Name another with --out."
        ) from error
    print(f"Wrote {out}")


def _newest_recording() -> Path:
    folder = Path("recordings")
    if not (found := list(folder.glob("*.xdf"))):
        raise InputError(f"There is no recording in {folder.resolve()}. Name a file, or a person.")
    return max(found, key=lambda path: path.stat().st_mtime)


def _sessions_of(name: Path) -> list[Path] | None:
    """A person's recordings. None where the name is rather a file's, or a folder of EEG."""
    from ...sessions.history import recordings_of

    try:
        recordings = recordings_of(str(name))
    except InputError:
        if name.suffix or name.exists():
            return None
        raise
    if not recordings:
        raise InputError(f"{name} has no recorded session yet. Start one with `neurohelm start`.")
    return recordings
